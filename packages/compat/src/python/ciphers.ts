import { createCipheriv, createDecipheriv, pbkdf2Sync, randomBytes } from "node:crypto";
import { concatBytes, wipe } from "@stowage/base";

const CIPHERS = {
  AES_256_CBC: { name: "aes-256-cbc", keySize: 32, blockSize: 16 },
  AES_128_CBC: { name: "aes-128-cbc", keySize: 16, blockSize: 16 },
  DES_EDE3_CBC: { name: "des-ede3-cbc", keySize: 24, blockSize: 8 },
  Blowfish_CBC: { name: "blowfish", keySize: 16, blockSize: 8 },
} as const;
const PBKDF2_ROUNDS = 100_000;

export type CipherName = WritableCipherName | "DES_EDE3_CBC" | "Blowfish_CBC";
export type WritableCipherName = "AES_256_CBC" | "AES_128_CBC";

export function isCipherName(name: string): name is CipherName {
  return Object.hasOwn(CIPHERS, name);
}

export function isWritableCipher(name: string): name is WritableCipherName {
  return name === "AES_256_CBC" || name === "AES_128_CBC";
}

export function blockSize(cipher: CipherName): number {
  return CIPHERS[cipher].blockSize;
}

export function deriveKey(cipher: CipherName, signature: Uint8Array, salt: Uint8Array): Uint8Array {
  return pbkdf2Sync(signature, salt, PBKDF2_ROUNDS, CIPHERS[cipher].keySize, "sha256");
}

export function encryptBody(cipher: WritableCipherName, key: Uint8Array, plaintext: Uint8Array): Uint8Array {
  const iv = randomBytes(blockSize(cipher));
  const encryptor = createCipheriv(CIPHERS[cipher].name, key, iv);
  return concatBytes(iv, encryptor.update(plaintext), encryptor.final());
}

async function decryptBlocks(
  cipher: CipherName,
  key: Uint8Array,
  iv: Uint8Array,
  blocks: Uint8Array,
): Promise<Uint8Array> {
  if (cipher !== "Blowfish_CBC") {
    return createDecipheriv(CIPHERS[cipher].name, key, iv).setAutoPadding(false).update(blocks);
  }
  // OpenSSL 3 has Blowfish only in its legacy provider. This library does not check PKCS #7 padding, so it is told
  // to strip zeros instead, which valid padding never ends in.
  const { Blowfish } = await import("egoroof-blowfish");
  const blowfish = new Blowfish(key, Blowfish.MODE.CBC, Blowfish.PADDING.NULL);
  blowfish.setIv(iv);
  return blowfish.decode(blocks, Blowfish.TYPE.UINT8_ARRAY);
}

/** Undefined where the padding is wrong, which is the only check that the format has. */
export async function decryptBody(
  cipher: CipherName,
  key: Uint8Array,
  body: Uint8Array,
): Promise<Uint8Array | undefined> {
  const size = blockSize(cipher);
  const padded = await decryptBlocks(cipher, key, body.subarray(0, size), body.subarray(size));
  const count = padded.at(-1) ?? 0;
  const whole = padded.length === body.length - size && count >= 1 && count <= size;
  if (whole && padded.subarray(-count).every((byte) => byte === count)) return padded.subarray(0, -count);
  wipe(padded);
  return undefined;
}
