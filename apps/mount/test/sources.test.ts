import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import {
  flipBit,
  mountArchive,
  mountFolder,
  mountLine,
  run,
  runOk,
  seededBytes,
  sha256Hex,
  shell,
  startTlsServer,
  tempFolder,
  vectorKey,
} from "@stowage/testkit";
import { describe, expect, it } from "vitest";
import { backends, backupOf, identity, noFuse } from "./fixtures.ts";

const data = seededBytes(3 << 20);
const archive = await backupOf({ data, note: "hello\n" });
const ciphertext = readFileSync(archive);

describe.skipIf(noFuse)("where an archive comes from", () => {
  it.each(backends)("a presigned URL, whose query stays out of the mount table (%s)", async (backend) => {
    const { url, env } = await startTlsServer((request, response) => {
      const [first, wanted] = (request.headers.range?.match(/\d+/g) ?? []).map(Number);
      const last = Math.min(wanted, ciphertext.length - 1);
      response.writeHead(206, { ETag: '"one"', "Content-Range": `bytes ${first}-${last}/${ciphertext.length}` });
      response.end(ciphertext.subarray(first, last + 1));
    });
    const mount = await mountArchive(["--backend", backend, "-i", identity, `${url}/backup.age?token=secret`], { env });
    expect(mountLine(mount.folder)?.split(" ")[0]).toBe(`${url}/backup.age`);
    expect(sha256Hex(await readFile(join(mount.folder, "data")))).toBe(sha256Hex(data));
    expect((await mount.unmount()).code).toBe(0);
  });

  it("a signed file, with its signers on a pipe that only the launcher holds", async () => {
    const key = vectorKey("ed25519");
    const signed = join(tempFolder(), "signed.age");
    copyFileSync(archive, signed);
    await runOk("ssh-keygen", ["-Y", "sign", "-n", "file", "-f", key.path, signed]);
    const script = 'stowage-mount --daemon -i "$1" --verify <(echo "backups $2") "$3" "$4"; cat "$4/note"';
    const result = await shell(script, {}, [identity, key.publicLine, signed, mountFolder()]);
    expect(result).toMatchObject({ text: "hello\n", stderr: expect.stringContaining("backups") });

    writeFileSync(signed, flipBit(ciphertext, 1 << 20));
    const folder = mountFolder();
    const refused = await run("bash", ["-ec", script, "bash", identity, key.publicLine, signed, folder]);
    expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining("signature") });
    expect(mountLine(folder)).toBeUndefined();
  });

  it("the very folder that is mounted on", async () => {
    const folder = mountFolder();
    copyFileSync(archive, join(folder, "backup.age"));
    const result = await runOk("stowage-mount", ["--daemon", "-i", identity, "backup.age", "."], { cwd: folder });
    expect(result.stderr).toContain("is not empty");
    expect(sha256Hex(await readFile(join(folder, "data")))).toBe(sha256Hex(data));
  });
});
