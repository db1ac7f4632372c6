// Slow to load: import it with `await import()` when a post-quantum key is in use.
import { ml_kem768_p256, ml_kem768_x25519 } from "@noble/post-quantum/hybrid.js";
import type { Encapsulation } from "./hpke.ts";

/** A hybrid KEM of draft-ietf-hpke-pq, whose secret key is a seed of 32 bytes. */
export interface HybridKem {
  readonly id: number;
  publicKey(seed: Uint8Array): Uint8Array;
  /** Undefined for a public key that is not valid. */
  encapsulate(publicKey: Uint8Array): Encapsulation | undefined;
  /** Undefined for an `enc` whose curve point is not valid. */
  decapsulate(enc: Uint8Array, seed: Uint8Array): Uint8Array | undefined;
}

function hybridKem(id: number, kem: typeof ml_kem768_x25519): HybridKem {
  return {
    id,
    publicKey: (seed: Uint8Array): Uint8Array => kem.getPublicKey(seed),
    encapsulate(publicKey: Uint8Array): Encapsulation | undefined {
      try {
        const { cipherText, sharedSecret } = kem.encapsulate(publicKey);
        return { enc: cipherText, secret: sharedSecret };
      } catch {
        return undefined;
      }
    },
    decapsulate(enc: Uint8Array, seed: Uint8Array): Uint8Array | undefined {
      try {
        return kem.decapsulate(enc, seed);
      } catch {
        return undefined;
      }
    },
  };
}

export const mlkem768X25519: HybridKem = hybridKem(0x647a, ml_kem768_x25519);
export const mlkem768P256: HybridKem = hybridKem(0x0050, ml_kem768_p256);
