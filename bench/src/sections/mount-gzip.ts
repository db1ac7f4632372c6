import { closeSync, openSync, readFileSync, readSync, rmSync } from "node:fs";
import { join } from "node:path";
import { makeIdentity, writeData } from "../fixtures.ts";
import { installed, shell } from "../measure.ts";
import { type Mounter, raceMounts, type Step, stowageMount, writeTar } from "../mounts.ts";
import { type Context, MIB, type Result, type Sample, type Section } from "../types.ts";

const MEMBER_SIZE = 128 << 10;
const READ_SIZE = 4096;
const READ_COUNT = 200;
const WORD_COUNT = 4096;
const TEXT_SIZE = 8 * MIB;

/** Made-up words, which gzip shrinks about as much as prose. */
function makeText(folder: string): Buffer {
  writeData(join(folder, "noise"), TEXT_SIZE);
  const noise = readFileSync(join(folder, "noise"));
  const words = Array.from({ length: WORD_COUNT }, (_, index) => `${noise.readUInt32LE(4 * index).toString(36)} `);
  const text = Buffer.alloc(TEXT_SIZE);
  for (let at = 0; at < TEXT_SIZE - 1; ) {
    const share = noise.readUInt16LE(at) / 65536;
    at += text.write(words[Math.floor(share ** 3 * WORD_COUNT)] ?? "", at);
  }
  return text;
}

function randomReads(folder: string, count: number, dataOf: (member: number) => Buffer): Step {
  return (): Sample => {
    const bytes = Buffer.alloc(READ_SIZE);
    const start = performance.now();
    for (let read = 0, state = 1; read < READ_COUNT; read++) {
      state = (state * 48271) % 2147483647;
      const member = state % count;
      const offset = (read * 7 * READ_SIZE) % MEMBER_SIZE;
      const descriptor = openSync(join(folder, "mnt", `f${member}`), "r");
      readSync(descriptor, bytes, 0, READ_SIZE, offset);
      closeSync(descriptor);
      if (!bytes.equals(dataOf(member).subarray(offset, offset + READ_SIZE))) throw new Error("a read was wrong");
    }
    return { seconds: (performance.now() - start) / 1000 };
  };
}

async function* run(context: Context): AsyncGenerator<Result> {
  const { folder, quick } = context;
  const count = quick ? 128 : 2048;
  const text = makeText(folder);
  const dataOf = (member: number): Buffer =>
    text.subarray((member * 1_000_003) % (TEXT_SIZE - MEMBER_SIZE)).subarray(0, MEMBER_SIZE);
  writeTar(join(folder, "text.tar"), count, (member) => ({ name: `f${member}`, data: dataOf(member) }));
  shell(`gzip text.tar; stowage -r ${makeIdentity(folder)} -o text.age text.tar.gz`, { cwd: folder });

  const last = `f${count - 1}`;
  const ratarmount = installed("ratarmount").map(
    (name): Mounter => ({ name, command: [name, "-f", "-d", "0", "text.tar.gz"], member: last }),
  );
  const mounters = [stowageMount("text.age", last), ...ratarmount];
  const withoutIndex = mounters.map((mounter) => {
    const index = ratarmount.includes(mounter) ? "text.tar.gz.index.sqlite" : "cache";
    return { ...mounter, prepare: (): void => rmSync(join(folder, index), { recursive: true, force: true }) };
  });
  const target = { speed: 1 };
  const [first] = await raceMounts(context, withoutIndex, [], 3);
  yield { work: `First mount of a ${(count * MEMBER_SIZE) / MIB} MiB tar.gz`, ...first, target };
  const [second, reading] = await raceMounts(context, mounters, [randomReads(folder, count, dataOf)], 3);
  yield { work: "Second mount", ...second, target };
  yield { work: `${READ_COUNT} random 4 KiB reads`, ...reading, target };
}

export const mountGzip: Section = {
  name: "mount-gzip",
  title: "Mounting a tar.gz",
  method:
    "2,048 files of made-up words, compressed by `gzip`; the size is before compression. ratarmount gets the " +
    "unencrypted file and its default settings. Both keep the index of the first mount for the second. Three " +
    "rounds, and every read is checked.",
  run,
};
