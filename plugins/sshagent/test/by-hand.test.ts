import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { makeKey, run, runOk, startAgent, tempFolder, vectorKey } from "@stowage/testkit";
import { expect, it } from "vitest";
import { decrypt, encrypt, frozenKey, PLAINTEXT, recipientOf } from "./clients.ts";

const rsaKey = vectorKey("rsa");
const unusable = [await makeKey("ecdsa", "-C", "red \x1b[31m"), await makeKey("rsa", "-b", "1024")];
const { env } = await startAgent([...unusable, vectorKey("ed25519"), rsaKey]);
const plugin = (args: string[], input?: string) => runOk("age-plugin-sshagent", args, { env, input });

it("has help and a version, and refuses what it does not know", async () => {
  expect((await plugin([])).text).toMatch(/Commands:\n {2}list .*identity .*keygen .*recipient /s);
  expect((await plugin(["--version"])).text).toMatch(/^age-plugin-sshagent \d+\.\d+\.\d+\n$/);
  for (const args of [["lsit"], ["list", "extra"]]) expect((await run("age-plugin-sshagent", args)).code).toBe(2);
});

it("lists each key, and why any is unusable", async () => {
  expect((await plugin(["list"])).text.split("\n")).toEqual([
    expect.stringMatching(/^ecdsa-sha2-nistp256 .*\(red \\x1b\[31m\): unusable: ECDSA signatures do not repeat$/),
    expect.stringMatching(/^ssh-rsa .*: unusable: .*2048 bits/),
    expect.stringMatching(/^ssh-ed25519 SHA256:0aPs.*: usable, and the one that encrypts$/),
    expect.stringMatching(/^ssh-rsa SHA256:3qfh.*: usable$/),
    "",
  ]);
});

it("prints the empty identity, with no agent", async () => {
  expect((await runOk("age-plugin-sshagent", ["identity"])).text).toBe(readFileSync(frozenKey("empty"), "utf8"));
});

it("makes a salted address, and prints it again from a file or a pipe", async () => {
  const path = join(tempFolder(), "identity.txt");
  const { stderr } = await plugin(["keygen", "-k", `${rsaKey.path}.pub`, "-o", path]);
  const [, address] = stderr.match(/^Public key: (age1\w+)\n.*must be backed up/m);
  expect(address).not.toBe(recipientOf("default-address-rsa"));
  expect(statSync(path).mode & 0o777).toBe(0o600);
  expect((await plugin(["recipient", "-i", path])).text).toBe(`${address}\n`);
  expect((await plugin(["recipient"], readFileSync(path, "utf8"))).text).toBe(`${address}\n`);
  expect((await decrypt(env, (await encrypt({}, ["-r", address])).stdout, ["-i", path])).text).toBe(PLAINTEXT);
});

it("prints the default address when given no identity", async () => {
  expect((await plugin(["recipient"])).text).toBe(`${recipientOf("default-address-ed25519")}\n`);
});
