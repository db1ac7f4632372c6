import { readFileSync } from "node:fs";
import { join } from "node:path";
import {
  defer,
  hasProgram,
  makeKey,
  run,
  runOk,
  sha256Hex,
  startAgent,
  tempFolder,
  vectorKey,
  vectorPath,
} from "@stowage/testkit";
import { describe, expect, it } from "vitest";
import { clients, decrypt, encrypt, fileWith, frozenKey, PLAINTEXT, recipientOf, stanzaTypes } from "./clients.ts";

const keys = { ed25519: vectorKey("ed25519"), rsa: vectorKey("rsa") };
const agent = await startAgent(Object.values(keys));
const withKey = (env, type) => ({ ...env, AGE_SSHAGENT_KEY: `${keys[type].path}.pub` });

/** Agrees to everything, and gives an empty passphrase. */
const PINENTRY = `#!/bin/sh
echo OK
while read -r line; do
  echo OK
  case $line in BYE*) exit ;; esac
done
`;

async function startGpgAgent() {
  const env = { GNUPGHOME: tempFolder() };
  defer(async () => {
    await run("gpgconf", ["--kill", "gpg-agent"], { env });
    await run("gpgconf", ["--remove-socketdir"], { env });
  });
  // With a log file it lets go of standard error, and it returns once its sockets listen.
  const options = ["--pinentry-program", fileWith(PINENTRY, 0o700), "--log-file", join(env.GNUPGHOME, "log")];
  await runOk("gpg-agent", ["--daemon", "--enable-ssh-support", ...options], { env });
  const socket = (await runOk("gpgconf", ["--list-dirs", "agent-ssh-socket"], { env })).text.trim();
  for (const { path } of Object.values(keys)) await runOk("ssh-add", [path], { env: { SSH_AUTH_SOCK: socket } });
  return { SSH_AUTH_SOCK: socket };
}

it("passes files between ssh-agent and gpg-agent, with either type of key", async () => {
  const gpgAgent = await startGpgAgent();
  for (const type of Object.keys(keys)) {
    for (const [writer, reader] of [
      [agent.env, gpgAgent],
      [gpgAgent, agent.env],
    ]) {
      const file = await encrypt(withKey(writer, type));
      expect(await decrypt(withKey(reader, type), file.stdout)).toMatchObject({ code: 0, text: PLAINTEXT });
    }
  }
});

const { files } = JSON.parse(readFileSync(vectorPath("agent", "manifest.json"), "utf8"));

it.each(files.filter(({ format }) => format === "sshagent"))("opens $file through age", async (vector) => {
  const flags = vector.identity ? ["-i", fileWith(vector.identity)] : undefined;
  const { stdout, stderr } = await decrypt(agent.env, readFileSync(vectorPath("agent", "files", vector.file)), flags);
  expect(sha256Hex(stdout), stderr).toBe(vector.sha256);
});

describe.each(clients)("$name", ({ path, isRage, knowsLabels }) => {
  const empty = isRage ? ["-i", frozenKey("empty")] : ["-j", "sshagent"];

  it.each(Object.keys(keys))("makes a round trip with an %s key", async (type) => {
    const { stdout } = await encrypt(withKey(agent.env, type), empty, path);
    expect(stanzaTypes(stdout)).toEqual(["sshagent-v1"]);
    const opened = await decrypt(withKey(agent.env, type), stdout, ["-j", "sshagent"], path);
    expect(opened).toMatchObject({ code: 0, text: PLAINTEXT });
  });

  it("encrypts to a pinned recipient, an address and a sealed key at once", async () => {
    const identities = ["salted-address-ed25519", "sealed-ssh-rsa"].flatMap((name) => ["-i", frozenKey(name)]);
    const { stdout } = await encrypt(agent.env, ["-r", recipientOf("pinned-rsa"), ...identities], path);
    expect(stanzaTypes(stdout).sort()).toEqual(["X25519", "ssh-rsa", "sshagent-v1"]);
    for (const name of ["pinned-rsa", "salted-address-ed25519", "sealed-ssh-rsa"]) {
      expect((await decrypt(agent.env, stdout, ["-i", frozenKey(name)], path)).text).toBe(PLAINTEXT);
    }
  });

  it("leaves a backup key its turn when no agent runs", async () => {
    const backup = await makeKey();
    const { stdout } = await encrypt(agent.env, [...empty, "-R", `${backup.path}.pub`], path);
    expect(await decrypt({}, stdout, [...empty, "-i", backup.path], path)).toMatchObject({ code: 0, text: PLAINTEXT });
  });

  it("keeps a post-quantum address apart from classical recipients, or else warns", async () => {
    const address = ["-i", frozenKey("salted-address-pq")];
    const alone = await encrypt(agent.env, address, path);
    expect(alone.stderr.includes("cannot check")).toBe(!knowsLabels);
    expect((await decrypt(agent.env, alone.stdout, address, path)).text).toBe(PLAINTEXT);
    for (const classical of knowsLabels ? ["x25519", "pinned-ed25519"] : []) {
      expect(await encrypt(agent.env, [...address, "-i", frozenKey(classical)], path)).toMatchObject({
        code: 1,
        text: "",
      });
    }
  });
});

it.skipIf(!hasProgram("sops")).each([
  ["pinned-ed25519", "empty"],
  ["default-address-rsa", "empty"],
  ["salted-address-ed25519", "salted-address-ed25519"],
])("lets sops encrypt to %s, and decrypt with %s", async (recipient, identity) => {
  const types = ["--input-type", "yaml", "--output-type", "yaml"];
  const env = { ...agent.env, SOPS_AGE_KEY_FILE: frozenKey(identity), SOPS_DISABLE_VERSION_CHECK: "1" };
  const secrets = fileWith("password: hunter2\n");
  const { text } = await runOk("sops", ["encrypt", "--age", recipientOf(recipient), ...types, secrets], { env });
  expect(text).not.toContain("hunter2");
  expect((await runOk("sops", ["decrypt", ...types, fileWith(text)], { env })).text).toBe("password: hunter2\n");
});
