import { closeSync, mkdirSync, openSync, readFileSync, truncateSync, writeSync } from "node:fs";
import { dirname, join } from "node:path";
import { hasProgram, seededBytes, sha256Hex, shell, tempFolder } from "@stowage/testkit";
import fc from "fast-check";
import { expect, it } from "vitest";
import { nodeAt, open } from "./support.ts";

const size = fc.oneof(fc.nat(1500), fc.nat(150_000), fc.constantFrom(0, 511, 512, 513, 65536));
const file = fc.record({
  folders: fc.array(fc.constantFrom("a", "b c", "é".repeat(60)), { maxLength: 4 }),
  size,
  writes: fc.array(fc.tuple(size, size), { maxLength: 3 }),
  reads: fc.array(fc.tuple(size, size), { minLength: 2, maxLength: 8 }),
});

for (const writer of ["tar -cSf - .", "tar -cSf - --format=pax .", "bsdtar -cf - .", "zip -qr - ."]) {
  it.skipIf(!hasProgram(writer.split(" ")[0]))(`random reads of random trees from ${writer}`, () =>
    fc.assert(
      fc.asyncProperty(fc.array(file, { minLength: 1, maxLength: 12 }), async (files) => {
        const cwd = tempFolder();
        const paths = files.map(({ folders }, n) => join(...folders, `file${n}`));
        for (const [n, { size, writes }] of files.entries()) {
          const path = join(cwd, paths[n]);
          mkdirSync(dirname(path), { recursive: true });
          const descriptor = openSync(path, "w");
          truncateSync(path, size);
          for (const [offset, length] of writes) writeSync(descriptor, seededBytes(length, n), 0, length, offset);
          closeSync(descriptor);
        }
        const { tree } = await open((await shell(writer, { cwd })).stdout);
        for (const [n, { reads }] of files.entries()) {
          const expected = readFileSync(join(cwd, paths[n]));
          for (const [offset, length] of [...reads, [0, expected.length + 1]]) {
            const piece = await tree.read(nodeAt(tree, paths[n]), offset, length);
            expect(sha256Hex(piece)).toBe(sha256Hex(expected.subarray(offset, offset + length)));
          }
        }
      }),
      { seed: 4, numRuns: 12 },
    ),
  );
}
