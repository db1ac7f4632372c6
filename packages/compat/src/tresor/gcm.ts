import { type CipherGCM, createCipheriv, createDecipheriv, type DecipherGCM, randomBytes } from "node:crypto";
import { wipe } from "@stowage/base";
import { NONCE_SIZE, type Sealed, TAG_SIZE } from "./format.ts";

const STEP = 1 << 16;

/** A tresor is one message of up to 100 MiB, so it is overwritten step by step rather than copied. */
function transformInPlace(cipher: CipherGCM | DecipherGCM, bytes: Uint8Array): void {
  for (let offset = 0; offset < bytes.length; offset += STEP) {
    const step = cipher.update(bytes.subarray(offset, offset + STEP));
    bytes.set(step, offset);
    wipe(step);
  }
  cipher.final();
}

export function sealInPlace(key: Uint8Array, bytes: Uint8Array): Sealed {
  const nonce = randomBytes(NONCE_SIZE);
  const cipher = createCipheriv("aes-256-gcm", key, nonce);
  transformInPlace(cipher, bytes);
  return { nonce, ciphertext: bytes, tag: cipher.getAuthTag() };
}

/** Undefined, with the bytes wiped, where the tag does not match. */
export function openInPlace(key: Uint8Array, { nonce, ciphertext, tag }: Sealed): Uint8Array | undefined {
  const decipher = createDecipheriv("aes-256-gcm", key, nonce, { authTagLength: TAG_SIZE }).setAuthTag(tag);
  try {
    transformInPlace(decipher, ciphertext);
    return ciphertext;
  } catch {
    wipe(ciphertext);
    return undefined;
  }
}
