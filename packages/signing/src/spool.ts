import { randomBytes } from "node:crypto";
import { closeSync, openSync, readSync, unlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type ByteSource, ioError, quoted, writeAllSync } from "@stowage/base";

/** Reads the first `size` bytes of an open file. */
export function descriptorSource(descriptor: number, size: number, name: string, close: () => void): ByteSource {
  return {
    size,
    async read(offset: number, length: number): Promise<Uint8Array> {
      const bytes = Buffer.allocUnsafeSlow(Math.max(0, Math.min(length, size - offset)));
      return bytes.subarray(
        0,
        attempt(`read ${name}`, () => readSync(descriptor, bytes, 0, bytes.length, offset)),
      );
    },
    close: async (): Promise<void> => close(),
  };
}

function attempt<Result>(action: string, task: () => Result): Result {
  try {
    return task();
  } catch (error) {
    throw ioError(action, error);
  }
}

/** Keeps ciphertext from a pipe in a file without a name, since all of it is needed before any may be decrypted. */
export async function spool(pieces: AsyncIterable<Uint8Array>, name: string): Promise<ByteSource> {
  const action = `keep ${name} in ${quoted(tmpdir())} (TMPDIR) while its signature is checked`;
  const path = join(tmpdir(), `stowage-${randomBytes(12).toString("hex")}`);
  const descriptor = attempt(action, () => openSync(path, "wx+", 0o600));
  let size = 0;
  try {
    attempt(action, () => unlinkSync(path));
    for await (const piece of pieces) {
      attempt(action, () => writeAllSync(descriptor, piece));
      size += piece.length;
    }
  } catch (error) {
    closeSync(descriptor);
    throw error;
  }
  return descriptorSource(descriptor, size, name, () => closeSync(descriptor));
}
