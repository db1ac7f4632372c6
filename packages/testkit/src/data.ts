import { createCipheriv, createHash } from "node:crypto";

/** Incompressible bytes that are the same on every run. */
export function seededBytes(size: number, seed: number | string = 0): Buffer {
  const key = createHash("sha256").update(String(seed)).digest();
  return createCipheriv("aes-256-ctr", key, Buffer.alloc(16)).update(Buffer.alloc(size));
}

/** Compare large data through this: `toEqual` walks a buffer byte by byte, and takes seconds. */
export function sha256Hex(data: Uint8Array | string): string {
  return createHash("sha256").update(data).digest("hex");
}

/** A copy with one bit changed. A negative offset counts from the end. */
export function flipBit(bytes: Uint8Array, offset: number): Buffer {
  const copy = Buffer.from(bytes);
  const position = offset < 0 ? copy.length + offset : offset;
  copy.writeUInt8(copy.readUInt8(position) ^ 1, position);
  return copy;
}

/** Words from a small vocabulary: the same on every run, and about as compressible as source code. */
export function seededText(size: number, seed: number | string = 0): Buffer {
  const vocabulary = Buffer.from(seededBytes(3 << 10, "words").toString("base64"));
  const choices = seededBytes(Math.ceil(size / 8) * 2, seed);
  const text = Buffer.alloc(size);
  for (let at = 0; at < size; at++) {
    text[at] = vocabulary[((choices.readUInt16LE((at >> 3) * 2) & 511) << 3) + (at & 7)] as number;
  }
  return text;
}
