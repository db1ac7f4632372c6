import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { tempFolder } from "./cleanup.ts";
import { vectorPath } from "./paths.ts";
import { type Environment, run, runOk, start, waitFor } from "./run.ts";

export interface TestKey {
  /** The private key file, with a `.pub` beside it. */
  readonly path: string;
  readonly publicLine: string;
}

export interface TestAgent {
  readonly socket: string;
  readonly env: { readonly SSH_AUTH_SOCK: string };
  add(key: TestKey, ...flags: string[]): Promise<void>;
  stop(): Promise<void>;
}

function keyAt(path: string): TestKey {
  return { path, publicLine: readFileSync(`${path}.pub`, "utf8").trim() };
}

/** A private copy of a key of test-vectors/agent. It saves making an RSA key, which is slow. */
export function vectorKey(type: "ed25519" | "rsa"): TestKey {
  const path = join(tempFolder(), `id_${type}`);
  for (const suffix of ["", ".pub"]) {
    writeFileSync(path + suffix, readFileSync(vectorPath("agent", "keys", `test_${type}${suffix}`)), { mode: 0o600 });
  }
  return keyAt(path);
}

/** A new key from ssh-keygen. `flags` are its own, such as "-N", "passphrase". */
export async function makeKey(type: "ed25519" | "rsa" | "ecdsa" = "ed25519", ...flags: string[]): Promise<TestKey> {
  const path = join(tempFolder(), `id_${type}`);
  const size = type === "rsa" ? ["-b", "2048"] : [];
  await runOk("ssh-keygen", [
    "-q",
    "-t",
    type,
    ...size,
    "-a",
    "1",
    "-N",
    "",
    "-C",
    `${type} key`,
    "-f",
    path,
    ...flags,
  ]);
  return keyAt(path);
}

/** Starts OpenSSH's agent with these keys. It is stopped after the test file. */
export async function startAgent(keys: readonly TestKey[] = [], agentEnv: Environment = {}): Promise<TestAgent> {
  const socket = join(tempFolder(), "agent");
  const env = { SSH_AUTH_SOCK: socket };
  const { child, done } = start("ssh-agent", ["-D", "-a", socket], { env: agentEnv });
  // ssh-add exits 2 while nothing listens.
  await waitFor(async () => (await run("ssh-add", ["-l"], { env })).code !== 2, "ssh-agent");
  const agent: TestAgent = {
    socket,
    env,
    async add(key: TestKey, ...flags: string[]): Promise<void> {
      await runOk("ssh-add", [...flags, key.path], { env });
    },
    async stop(): Promise<void> {
      child.kill();
      await done;
    },
  };
  for (const key of keys) await agent.add(key);
  return agent;
}
