import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  makeKey,
  run,
  runOk,
  startAgent,
  startFakeAgent,
  startTerminal,
  tempFolder,
  vectorKey,
  vectorPath,
} from "@stowage/testkit";
import { expect, it } from "vitest";

const rsaKey = vectorKey("rsa");
const [agent, rsaAgent] = await Promise.all([startAgent([vectorKey("ed25519"), rsaKey]), startAgent([rsaKey])]);
const frozenKey = (name: string) => vectorPath("v1", "keys", `${name}.txt`);
const frozenFile = (name: string) => vectorPath("v1", "files", `${name}.age`);
const FROZEN_TEXT = "Frozen in stowage, to open for ever.\n";

it("asks for an SSH key's passphrase once, after which stock age needs only the agent", async () => {
  const key = await makeKey("ed25519", "-N", "open sesame");
  const cwd = tempFolder();
  const terminal = startTerminal(`stowage-keygen --seal '${key.path}' -o sealed.txt`, { cwd, env: agent.env });
  await terminal.expect("Enter passphrase for");
  terminal.type("open sesame\r");
  const { code, text } = await terminal.done;
  expect(code).toBe(0);
  expect(text).toMatch(/yields the key itself.*own machine.*no backup of the key/s);
  expect(statSync(join(cwd, "sealed.txt")).mode & 0o777).toBe(0o600);

  const counting = await startFakeAgent(agent);
  const open = (input: Buffer) => run("age", ["-d", "-i", "sealed.txt"], { cwd, env: counting.env, input });
  expect((await open(readFileSync(frozenFile("ssh-ed25519")))).code).toBe(1);
  expect(counting.signRequests()).toBe(0);
  expect((await open((await runOk("age", ["-r", key.publicLine], { input: "hello" })).stdout)).text).toBe("hello");
  expect(counting.signRequests()).toBe(1);
});

it("installs where -j sshagent finds it, once, and survives a damaged neighbour", async () => {
  const env = { ...agent.env, XDG_CONFIG_HOME: join(tempFolder(), "new") };
  const folder = join(env.XDG_CONFIG_HOME, "stowage");
  const install = (path: string) => runOk("stowage-keygen", ["--seal", path, "--install"], { env });
  const open = (program: string, name: string) => run(program, ["-d", "-j", "sshagent", frozenFile(name)], { env });

  expect(await install(rsaKey.path)).toMatchObject({ text: "", stderr: expect.stringContaining(folder) });
  expect((await install(rsaKey.path)).stderr).toContain("installed already");
  await install(frozenKey("x25519"));
  const modes = ["", ...readdirSync(folder)].map((name) => statSync(join(folder, name)).mode & 0o777);
  expect(modes).toEqual([0o700, 0o600, 0o600]);

  writeFileSync(join(folder, "sealed-0.txt"), "AGE-PLUGIN-SSHAGENT-1XXXX\n");
  expect((await open("age", "ssh-rsa")).text).toBe(FROZEN_TEXT);
  expect((await open("stowage", "x25519")).text).toBe(FROZEN_TEXT);
  expect(await open("age", "ssh-ecdsa")).toMatchObject({ code: 1, stderr: expect.stringContaining("sealed-0.txt") });
});

it("seals a key under itself where it can, and a post-quantum key never under RSA", async () => {
  const sealedUnder = async (path: string) =>
    (await runOk("stowage-keygen", ["--seal", path], { env: agent.env })).text.match(/sealed under: (\S+)/)[1];
  expect(await sealedUnder(rsaKey.path)).toBe("ssh-rsa");
  expect(await sealedUnder(frozenKey("mlkem768x25519"))).toBe("ssh-ed25519");
  for (const [{ env }, ...choice] of [[rsaAgent], [agent, "-k", `${rsaKey.path}.pub`]] as const) {
    const failure = await run("stowage-keygen", ["--seal", frozenKey("mlkem768x25519"), ...choice], { env });
    expect(failure).toMatchObject({ code: 1, text: "", stderr: expect.stringContaining("Ed25519") });
  }
});

it("seals every identity of a file, and shows no secret", async () => {
  const input = ["x25519", "mlkem768x25519"].map((name) => readFileSync(frozenKey(name), "utf8")).join("");
  const { text, stderr } = await runOk("stowage-keygen", ["--seal", "-"], { env: agent.env, input });
  expect(text + stderr).not.toContain("AGE-SECRET-KEY");
  const opened = await runOk("age", ["-d", "-i", "-", frozenFile("mlkem768x25519")], { env: agent.env, input: text });
  expect(opened.text).toBe(FROZEN_TEXT);
});

it.each([
  ["a public key", `${rsaKey.path}.pub`, agent.env, /public key/],
  ["a plugin's identity", frozenKey("pinned-rsa"), agent.env, /cannot be sealed/],
  ["with no agent, before asking for a passphrase", vectorPath("v1", "keys", "protected.age"), {}, /SSH_AUTH_SOCK/],
])("refuses to seal %s", async (_, path, env, cause) => {
  const failure = await run("stowage-keygen", ["--seal", path], { env });
  expect(failure).toMatchObject({ code: 1, text: "", stderr: expect.stringMatching(cause) });
});
