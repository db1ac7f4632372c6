import { chmodSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  AGENT_FAILURE,
  AGENT_SIGN_REQUEST,
  flipBit,
  makeKey,
  run,
  runOk,
  seededBytes,
  sha256Hex,
  startAgent,
  startFakeAgent,
  tempFolder,
} from "@stowage/testkit";
import { describe, expect, it } from "vitest";
import { ED, edKey, linkNamed, peer, RSA, rsaKey, sample } from "./setup.ts";

const agent = await startAgent([edKey, rsaKey]);
const { env } = agent;
const ours = linkNamed("ssh-tresor");
const real = peer("ssh-tresor");
const [forEd, forBoth] = [sample("ed25519.tresor").path, sample("both.tresor").path];

it("encrypts and decrypts, as a subcommand and through a link", async () => {
  const cwd = tempFolder();
  await runOk("stowage", ["tresor", "encrypt", "-a", "-k", RSA.slice(7, 14), "-o", "t"], { env, cwd, input: "secret" });
  expect(readFileSync(join(cwd, "t"), "utf8")).toMatch(
    /^-----BEGIN SSH TRESOR-----\n(.{64}\n)+.{1,64}\n-----END SSH TRESOR-----\n$/,
  );
  await runOk(ours, ["decrypt", "t", "--output", "plain"], { env, cwd });
  expect(readFileSync(join(cwd, "plain"), "utf8")).toBe("secret");
  expect(statSync(join(cwd, "plain")).mode & 0o777).toBe(0o600);
});

it("adds and removes keys in place, and keeps form and mode", async () => {
  const path = join(tempFolder(), "t");
  writeFileSync(path, readFileSync(sample("ed25519.armored.tresor").path));
  chmodSync(path, 0o640);
  expect((await runOk(ours, ["add-key", "-ai", path], { env })).stderr).toBe("Added 1 key(s)\n");
  await runOk(ours, ["remove-key", "--in-place", "--key", ED, path], { env });
  expect(readFileSync(path, "utf8")).toMatch(/^-----BEGIN/);
  expect(statSync(path).mode & 0o777).toBe(0o640);
  expect((await runOk(ours, ["list-slots", path])).text).toBe(`Tresor contains 1 key slot(s):\n  Slot 1: ${RSA}\n`);
  expect(sha256Hex((await runOk(ours, ["decrypt", path], { env })).stdout)).toBe(
    sample("ed25519.armored.tresor").sha256,
  );
});

it("never uses an ECDSA key, and escapes comments", async () => {
  const ecdsa = await makeKey("ecdsa", "-C", "evil\x1b[2J");
  const mixed = await startAgent([ecdsa, edKey]);
  const { stdout } = await runOk(ours, ["encrypt"], { env: mixed.env, input: "x" });
  const added = await runOk(ours, ["add-key", "--all"], { env: mixed.env, input: stdout });
  expect(added.stderr).toContain("No new keys added");
  const named = await run(ours, ["encrypt", "-k", `${ecdsa.path}.pub`], { env: mixed.env, input: "x" });
  expect([named.code, named.text]).toEqual([1, ""]);
  expect((await runOk(ours, ["list-keys"], { env: mixed.env })).text).toContain(" ECDSA-256 evil\\x1b[2J\n");
});

it("has help, a version and completions", async () => {
  expect((await runOk(ours, ["help", "add-key"])).text).toContain("--in-place");
  expect((await runOk(ours, ["-V"])).text).toMatch(/^ssh-tresor 0\.4\.0 /);
  expect((await runOk(ours, ["completions", "bash"])).text).toMatch(/complete .* ssh-tresor/);
});

const empty = await startAgent();
const onlyRsa = await startAgent([rsaKey]);
const declining = await startFakeAgent(agent, ({ request, forward }) =>
  request[0] === AGENT_SIGN_REQUEST ? Buffer.of(AGENT_FAILURE) : forward(),
);

// With the real tool on PATH, each row is also checked against it.
it.each([
  ["no command", [], {}, 2],
  ["an unknown flag", ["encrypt", "-z"], { env }, 2],
  ["-i without a file", ["add-key", "-a", "-i"], { env }, 2],
  ["both -k and -a", ["add-key", "-a", "-k", RSA, forEd], { env }, 2],
  ["neither -k nor -a", ["add-key", forEd], { env }, 1],
  ["a missing file", ["decrypt", "/nonexistent"], { env }, 1],
  ["no tresor", ["decrypt"], { env, input: "hello" }, 1],
  ["no agent", ["decrypt", forEd], {}, 2],
  ["an empty agent", ["list-keys"], empty, 3],
  ["encrypting with an empty agent", ["encrypt"], empty, 3],
  ["an unknown key", ["encrypt", "-k", "nosuchkey"], { env }, 3],
  ["another key", ["decrypt", forEd], onlyRsa, 3],
  ["damaged data", ["decrypt"], { env, input: flipBit(readFileSync(forEd), -1) }, 3],
  ["a declined decryption", ["decrypt", forEd], declining, 3],
  ["a declined encryption", ["encrypt"], declining, 2],
  ["a key that is there already", ["add-key", "-k", ED, forEd], { env }, 1],
  ["removing the last key", ["remove-key", "-k", ED, forEd], { env }, 1],
])("exits as ssh-tresor does for %s", async (_, args, options, code) => {
  for (const program of real ? [ours, real] : [ours]) {
    const result = await run(program, args, options);
    expect([program, result.code, result.text]).toEqual([program, code, ""]);
    expect(result.stderr).not.toBe("");
  }
});

it("lists keys and slots in ssh-tresor's words", async () => {
  expect((await runOk(ours, ["list-slots", forBoth], onlyRsa)).text).toMatch(
    /^Tresor contains 2 key slot\(s\):\n {2}Slot 1: \S+\n {2}Slot 2: \S+ RSA-3072 .* \[AVAILABLE\]\n$/,
  );
  expect((await runOk(ours, ["list-keys", "--md5"], { env })).text).toMatch(/^([0-9a-f]{2}:){15}[0-9a-f]{2} ED25519 /);
});

describe.skipIf(!real)("beside the Rust ssh-tresor", () => {
  it.each([
    [["list-keys"]],
    [["list-keys", "--md5"]],
    [["list-slots", forBoth]],
    [["remove-key", "-k", ED, "--armor", forBoth]],
  ])("prints the same for %j", async (args) =>
    expect((await runOk(ours, args, { env })).text).toBe((await runOk(real, args, { env })).text),
  );

  it.each([
    [ED, []],
    [RSA, ["-a"]],
  ])("passes files both ways with %s %j", async (key, flags) => {
    const input = seededBytes(100_000);
    for (const [writer, reader] of [
      [ours, real],
      [real, ours],
    ]) {
      const { stdout } = await runOk(writer, ["encrypt", "-k", key, ...flags], { env, input });
      expect(sha256Hex((await runOk(reader, ["decrypt"], { env, input: stdout })).stdout)).toBe(sha256Hex(input));
    }
  });

  it("opens a slot that we added", async () => {
    const { stdout } = await runOk(ours, ["add-key", "-k", RSA, forEd], { env });
    const opened = await runOk(real, ["decrypt"], { env: onlyRsa.env, input: stdout });
    expect(sha256Hex(opened.stdout)).toBe(sample("ed25519.tresor").sha256);
  });
});
