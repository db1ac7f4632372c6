import { createECDH, ECDH } from "node:crypto";
import { concatBytes, wipe } from "@stowage/base";
import { type Encapsulation, labeledExpand, labeledExtract, uint16 } from "./hpke.ts";

/** DHKEM(P-256, HKDF-SHA256) of RFC 9180. */
export const P256_KEM_ID = 0x0010;
export const P256_POINT_SIZE = 65;

const CURVE = "prime256v1";

/** Re-encodes a SEC 1 point of either form. Undefined unless it is on the curve. */
export function convertP256Point(point: Uint8Array, form: "compressed" | "uncompressed"): Uint8Array | undefined {
  // OpenSSL would also take the point at infinity and SEC 1's hybrid form.
  if (point.length !== 33 && !(point.length === P256_POINT_SIZE && point[0] === 4)) return undefined;
  try {
    return ECDH.convertKey(point, CURVE, undefined, undefined, form) as Buffer;
  } catch {
    return undefined;
  }
}

function extractAndExpand(agreed: Uint8Array, enc: Uint8Array, recipient: Uint8Array): Uint8Array {
  const suite = concatBytes("KEM", uint16(P256_KEM_ID));
  const key = labeledExtract(suite, new Uint8Array(0), "eae_prk", agreed);
  const secret = labeledExpand(suite, key, "shared_secret", concatBytes(enc, recipient), 32);
  wipe(agreed, key);
  return secret;
}

/** `publicKey` is an uncompressed point. */
export function encapsulateP256(publicKey: Uint8Array): Encapsulation {
  const ephemeral = createECDH(CURVE);
  const enc = ephemeral.generateKeys();
  return { enc, secret: extractAndExpand(ephemeral.computeSecret(publicKey), enc, publicKey) };
}

/** A P-256 secret, held by OpenSSL: the caller may wipe the scalar. */
export class P256Key {
  /** Uncompressed. */
  readonly publicKey: Uint8Array;
  readonly #key: ECDH = createECDH(CURVE);

  constructor(scalar: Uint8Array) {
    this.#key.setPrivateKey(scalar);
    this.publicKey = this.#key.getPublicKey();
  }

  /** Undefined unless `enc` is a point on the curve. */
  decapsulate(enc: Uint8Array): Uint8Array | undefined {
    if (!convertP256Point(enc, "uncompressed")) return undefined;
    return extractAndExpand(this.#key.computeSecret(enc), enc, this.publicKey);
  }
}
