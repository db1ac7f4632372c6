import { closeSync, openSync, readSync } from "node:fs";
import { joinBytes, wipe } from "./bytes.ts";
import { ioError, StowageError } from "./errors.ts";
import { formatSize, quoted } from "./printable.ts";

const PIECE_SIZE = 16384;

function tooLarge(what: string, limit: number): StowageError {
  return new StowageError("limit", `${what} is larger than the limit of ${formatSize(limit)}`, {
    hint: "Check that this is the input you meant.",
  });
}

/** Reads a whole small file, which may be a pipe or an endless device. `what` is, say, "identity file". */
export function readSmallFile(path: string, limit: number, what: string): Uint8Array {
  const pieces: Uint8Array[] = [];
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, "r");
    for (let size = 0; size <= limit; ) {
      const piece = new Uint8Array(PIECE_SIZE);
      const count = readSync(descriptor, piece);
      if (count === 0) return joinBytes(pieces);
      pieces.push(piece.subarray(0, count));
      size += count;
    }
    throw tooLarge(`${what} ${quoted(path)}`, limit);
  } catch (error) {
    throw ioError(`read ${what} ${quoted(path)}`, error);
  } finally {
    for (const piece of pieces) wipe(piece);
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** Gathers a stream into memory, and stops as soon as it passes `limit`. */
export async function collect(
  input: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  limit: number = Number.POSITIVE_INFINITY,
  what: string = "the input",
): Promise<Uint8Array> {
  const pieces: Uint8Array[] = [];
  let size = 0;
  for await (const piece of input) {
    size += piece.length;
    if (size > limit) throw tooLarge(what, limit);
    pieces.push(piece);
  }
  return joinBytes(pieces);
}
