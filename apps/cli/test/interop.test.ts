import { spawnSync } from "node:child_process";
import { HybridIdentity, TagRecipient } from "@stowage/age";
import { parsePublicKeyLine } from "@stowage/ssh";
import { findPrograms, hasProgram, makeKey, runOk, seededBytes, sha256Hex, vectorKey } from "@stowage/testkit";
import { describe, expect, it } from "vitest";
import { withPassphrase, workspace } from "./workspace.ts";

const SIZES = [0, 65535, 65536, 65537, 131072];
const FORMS = SIZES.flatMap((size) => [
  { size, armor: [] },
  { size, armor: ["-a"] },
]);

const versionOf = (path) => spawnSync(path, ["--version"], { encoding: "utf8" }).stdout.trim();

// Debian has both /bin and /usr/bin on PATH.
const peers = [...new Map([...findPrograms("age"), ...findPrograms("rage")].map((path) => [versionOf(path), path]))];

describe.each(peers)("with %s", (version, peer) => {
  const w = workspace();
  const keys = ["key", vectorKey("ed25519").path, vectorKey("rsa").path];
  const hasPostQuantum = /^v?1\.(?:[3-9]|\d\d)\./.test(version);
  const call = (program, args, input) => runOk(program, args, { cwd: w.cwd, input });

  async function bothWays(identities, { size, armor }) {
    const data = seededBytes(size);
    for (const [writer, reader] of [
      ["stowage", peer],
      [peer, "stowage"],
    ]) {
      const { stdout } = await call(writer, ["-e", ...armor, ...identities.flatMap((key) => ["-i", key])], data);
      for (const key of identities) {
        expect(sha256Hex((await call(reader, ["-d", "-i", key], stdout)).stdout)).toBe(sha256Hex(data));
      }
    }
  }

  it.each(FORMS)("passes X25519, ssh-ed25519 and ssh-rsa both ways: $size $armor", (form) => bothWays(keys, form));

  it.skipIf(!hasPostQuantum).each(FORMS)("passes mlkem768x25519 both ways: $size $armor", (form) => {
    w.write("hybrid", HybridIdentity.generate().encode());
    return bothWays(["hybrid"], form);
  });

  // Each takes a second of scrypt, and the payload does not depend on the recipient.
  it.each([{ size: 65537, armor: ["-a"] }])("passes a passphrase both ways: $size $armor", async ({ size, armor }) => {
    const typed = async (args, prompts) => {
      const terminal = w.terminal(`'${peer}' ${args}`, { PINENTRY_PROGRAM: "" });
      for (const prompt of prompts) {
        await terminal.expect(prompt);
        terminal.type("sésame\r");
      }
      expect((await terminal.done).code).toBe(0);
    };
    w.write("data", seededBytes(size));
    w.write("secret", "sésame\n");
    await call("stowage", ["--passphrase-file", "secret", ...armor, "-o", "ours", "data"]);
    await typed("-d ours > out", [/passphrase/i]);
    expect(sha256Hex(w.read("out"))).toBe(sha256Hex(w.read("data")));
    await typed(`-p ${armor} -o theirs data`, [/passphrase/i, /confirm/i]);
    const { stdout } = await call("stowage", ["-d", "--passphrase-file", "secret", "theirs"]);
    expect(sha256Hex(stdout)).toBe(sha256Hex(w.read("data")));
  });

  it.skipIf(!hasPostQuantum && !/^rage 0\.1[2-9]/.test(version))(
    "opens its p256tag stanza with an ECDSA key",
    async () => {
      const key = await makeKey("ecdsa");
      const recipient = new TagRecipient(parsePublicKeyLine(key.publicLine).publicKey.material.point);
      const { stdout } = await call(peer, ["-r", String(recipient), "plain"]);
      expect((await call("stowage", ["-d", "-i", key.path], stdout)).text).toBe(w.text("plain"));
    },
  );
});

it.skipIf(!hasProgram("age-plugin-batchpass"))("opens a passphrase file through age's batchpass plugin", async () => {
  const options = { input: await withPassphrase("top secret", "right"), env: { AGE_PASSPHRASE: "right" } };
  expect((await runOk("stowage", ["-d", "-j", "batchpass"], options)).text).toBe("top secret");
});
