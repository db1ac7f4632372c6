import { createHash, createHmac, type Hash, type Hmac } from "node:crypto";
import { concatBytes, wipe } from "@stowage/base";

/** Strings count as their UTF-8 bytes. */
export type HashInput = Uint8Array | string;

const SHA256_SIZE = 32;

function digest(hash: Hash | Hmac, parts: readonly HashInput[]): Uint8Array {
  for (const part of parts) hash.update(part);
  return hash.digest();
}

export function sha256(...parts: readonly HashInput[]): Uint8Array {
  return digest(createHash("sha256"), parts);
}

export function sha512(...parts: readonly HashInput[]): Uint8Array {
  return digest(createHash("sha512"), parts);
}

export function hmacSha256(key: HashInput, ...parts: readonly HashInput[]): Uint8Array {
  return digest(createHmac("sha256", key), parts);
}

/** HKDF-Extract with SHA-256 (RFC 5869, section 2.2). */
export function hkdfExtract(secret: Uint8Array, salt: HashInput): Uint8Array {
  return hmacSha256(salt, secret);
}

/** HKDF-Expand (section 2.3) for one block, which is all that any format here needs. node:crypto has no such call. */
export function hkdfExpand(key: Uint8Array, info: HashInput, length: number = SHA256_SIZE): Uint8Array {
  if (length > SHA256_SIZE) throw new RangeError(`HKDF output is limited to ${SHA256_SIZE} bytes`);
  const block = hmacSha256(key, info, Uint8Array.of(1));
  const output = concatBytes(block.subarray(0, length));
  wipe(block);
  return output;
}

/** HKDF-SHA-256 with 32 bytes of output. Unlike `hkdfSync`, it takes an empty secret and leaves no copy of it. */
export function hkdfSha256(secret: Uint8Array, salt: HashInput, info: HashInput): Uint8Array {
  const key = hkdfExtract(secret, salt);
  const output = hkdfExpand(key, info);
  wipe(key);
  return output;
}
