import { availableParallelism } from "node:os";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { DENSE_SPACING } from "../limits.ts";

/** Node's thread pool has four threads. */
const MOST_AT_ONCE = 4;

async function* evenPieces(input: AsyncIterable<Uint8Array>, size: number): AsyncGenerator<Uint8Array> {
  let piece = Buffer.allocUnsafeSlow(size);
  let filled = 0;
  for await (const bytes of input) {
    for (let used = 0; used < bytes.length; ) {
      if (filled === size) {
        yield piece;
        [piece, filled] = [Buffer.allocUnsafeSlow(size), 0];
      }
      const part = bytes.subarray(used, used + size - filled);
      piece.set(part, filled);
      filled += part.length;
      used += part.length;
    }
  }
  yield piece.subarray(0, filled);
}

/**
 * Standard gzip, as one member for each MiB of input. Members are compressed in parallel, and each decodes by
 * itself: seeking needs no saved windows, and damage costs only the members that it touches.
 */
export async function* gzipSeekable(input: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const atOnce = Math.min(MOST_AT_ONCE, availableParallelism()) + 1;
  const members: Promise<Uint8Array>[] = [];
  for await (const piece of evenPieces(input, DENSE_SPACING)) {
    members.push(promisify(gzip)(piece, { chunkSize: piece.length + 1024 }));
    if (members.length === atOnce) yield await (members.shift() as Promise<Uint8Array>);
  }
  for (const member of members) yield await member;
}
