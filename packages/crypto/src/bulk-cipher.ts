import { aeadOpen, aeadSealDetached } from "./aead.ts";

/** ChaCha20-Poly1305 under one key, into memory that the caller owns. */
export interface BulkCipher {
  /** Writes the ciphertext, then its tag, at the start of `target`. */
  seal(nonce: Uint8Array, plaintext: Uint8Array, target: Uint8Array): void;
  /** False where `sealed` does not authenticate, and then `target` holds none of its plaintext. */
  open(nonce: Uint8Array, sealed: Uint8Array, target: Uint8Array): boolean;
}

export function portableCipher(key: Uint8Array): BulkCipher {
  return {
    seal(nonce: Uint8Array, plaintext: Uint8Array, target: Uint8Array): void {
      const [ciphertext, tag] = aeadSealDetached(key, plaintext, { nonce });
      target.set(ciphertext);
      target.set(tag, plaintext.length);
    },
    open(nonce: Uint8Array, sealed: Uint8Array, target: Uint8Array): boolean {
      const plaintext = aeadOpen(key, sealed, { nonce });
      if (plaintext) target.set(plaintext);
      return plaintext !== undefined;
    },
  };
}
