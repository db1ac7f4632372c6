// Slow to load: import it with `await import()` when such a key is in use.
import { ml_kem768_p256 } from "@noble/post-quantum/hybrid.js";
import type { Encapsulation } from "./hpke.ts";

/** MLKEM768-P256 of draft-ietf-hpke-pq. Its secret keys live in hardware, so there is only the sending side. */
export const MLKEM_P256_KEM_ID = 0x0050;

/** Undefined for a public key that is not valid. */
export function encapsulateMlkemP256(publicKey: Uint8Array): Encapsulation | undefined {
  try {
    const { cipherText, sharedSecret } = ml_kem768_p256.encapsulate(publicKey);
    return { enc: cipherText, secret: sharedSecret };
  } catch {
    return undefined;
  }
}
