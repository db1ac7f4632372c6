import { readdirSync, readFileSync, readlinkSync, statSync, truncateSync } from "node:fs";
import { joinBytes } from "@stowage/base";
import { canMountDisks, seededText, smallDisk, tempFolder } from "@stowage/testkit";
import { beforeAll, expect, it } from "vitest";
import { compress, countingSource, expectRandomReads, MiB, open } from "./helpers.ts";

const SECRET = "a phrase that must not reach the disk";
const plain = Buffer.alloc(44 * MiB, Buffer.concat([seededText(100_003), Buffer.from(SECRET)]));
let oneFrame: Buffer;

beforeAll(async () => {
  oneFrame = await compress("zstd -1", plain);
});

/** The file has no name, so it is reached through its descriptor. */
function spillFiles(folder: string): string[] {
  return readdirSync("/proc/self/fd")
    .map((name) => `/proc/self/fd/${name}`)
    .filter((path) => {
      try {
        return readlinkSync(path).startsWith(`${folder}/`);
      } catch {
        return false;
      }
    });
}

it("spills one long frame encrypted and unlinked, and then decodes nothing again", async () => {
  const folder = tempFolder();
  const source = countingSource(oneFrame);
  const decompressor = await open(oneFrame, { spill: { folder }, cachedBytes: MiB }, source as never);
  await decompressor.finish();
  await decompressor.read(32 * MiB - 1, 1);
  const before = source.bytesRead;
  await expectRandomReads(decompressor, plain, 30);
  expect(source.bytesRead).toBe(before);

  const [file = ""] = spillFiles(folder);
  expect(readdirSync(folder)).toEqual([]);
  expect(statSync(file).mode & 0o777).toBe(0o600);
  expect(statSync(file).size).toBeGreaterThan(plain.length);
  expect(readFileSync(file).includes(SECRET)).toBe(false);

  truncateSync(file, 20 * MiB);
  await expectRandomReads(decompressor, plain, 4, 1);
  await decompressor.close();
  expect(spillFiles(folder)).toEqual([]);
});

it("needs no space to read in order", async () => {
  const folder = tempFolder();
  const decompressor = await open(oneFrame, { spill: { folder }, sequential: true, cachedBytes: MiB });
  await decompressor.finish();
  for (let offset = 0; offset < plain.length; offset += MiB) await decompressor.read(offset, MiB);
  expect(spillFiles(folder)).toEqual([]);
  await decompressor.close();
});

it("refuses a bomb when it reaches the spill limit, without decoding the rest", async () => {
  const bomb = await compress("head -c 100M /dev/zero | tr '\\0' x | zstd -1", Buffer.alloc(0));
  const source = countingSource(Buffer.concat(Array(10_000).fill(bomb)));
  const decompressor = await open(bomb, { spill: { folder: tempFolder(), limit: 2 * MiB } }, source as never);
  await expect(decompressor.finish()).rejects.toMatchObject({
    code: "limit",
    hint: expect.stringContaining("extract"),
  });
  expect(source.bytesRead).toBeLessThan(MiB);
  await decompressor.close();
});

it("takes no space for zeros", async () => {
  const zeros = await compress("head -c 100M /dev/zero | zstd -1", Buffer.alloc(0));
  const decompressor = await open(zeros, { spill: { folder: tempFolder(), limit: 0 }, cachedBytes: MiB });
  expect((await decompressor.finish()).output).toBe(100 * MiB);
  expect([...(await decompressor.read(70 * MiB - 1, 2))]).toEqual([0, 0]);
  await decompressor.close();
});

it.skipIf(!canMountDisks())("leaves half of a small disk free, and stays right without room once in use", async () => {
  const folder = await smallDisk("4m");
  const first = await open(oneFrame, { spill: { folder } });
  await expect(first.finish()).rejects.toMatchObject({ code: "limit" });
  expect(statSync(spillFiles(folder)[0] ?? "").size).toBeLessThanOrEqual(2 * MiB);
  await first.close();

  const indexed = await open(oneFrame, { sequential: true });
  await indexed.finish();
  const second = await open(oneFrame, { spill: { folder }, saved: joinBytes(indexed.save()), cachedBytes: MiB });
  await expectRandomReads(second, plain, 4);
  await Promise.all([indexed.close(), second.close()]);
});
