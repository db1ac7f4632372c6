import { createPrivateKey, createPublicKey, diffieHellman, generateKeyPairSync, type KeyObject } from "node:crypto";
import { asBuffer, concatBytes, wipe } from "@stowage/base";

export const X25519_SIZE = 32;

const PKCS8_PREFIX = "302e020100300506032b656e04220420";

function multiply(privateKey: KeyObject, point: Uint8Array): Uint8Array {
  const x = asBuffer(point).toString("base64url");
  const publicKey = createPublicKey({ key: { kty: "OKP", crv: "X25519", x }, format: "jwk" });
  return diffieHellman({ privateKey, publicKey });
}

/** An X25519 secret (RFC 7748), held by OpenSSL: the caller may wipe the bytes that it came from. */
export class X25519Key {
  readonly publicKey: Uint8Array;
  readonly #key: KeyObject;

  private constructor(key: KeyObject) {
    const basePoint = new Uint8Array(X25519_SIZE);
    basePoint[0] = 9;
    this.#key = key;
    this.publicKey = multiply(key, basePoint);
  }

  static generate(): X25519Key {
    return new X25519Key(generateKeyPairSync("x25519").privateKey);
  }

  static fromSecret(secret: Uint8Array): X25519Key {
    if (secret.length !== X25519_SIZE) throw new RangeError(`an X25519 secret has ${X25519_SIZE} bytes`);
    const encoded = asBuffer(concatBytes(Buffer.from(PKCS8_PREFIX, "hex"), secret));
    const key = createPrivateKey({ key: encoded, format: "der", type: "pkcs8" });
    wipe(encoded);
    return new X25519Key(key);
  }

  /** Undefined for a point of low order, which would make the secret all zeros. */
  sharedSecret(point: Uint8Array): Uint8Array | undefined {
    try {
      return multiply(this.#key, point);
    } catch {
      return undefined;
    }
  }
}
