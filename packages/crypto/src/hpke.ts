import { concatBytes, wipe } from "@stowage/base";
import { AEAD_NONCE_SIZE, aeadOpen, aeadSeal } from "./aead.ts";
import { type HashInput, hkdfExpand, hkdfExtract } from "./hash.ts";

const HKDF_SHA256 = 0x0001;
const CHACHA20_POLY1305 = 0x0003;
const MODE_BASE = 0x00;
const NOTHING = new Uint8Array(0);

/** What a KEM gives the sender: the secret, and the `enc` from which the receiver gets it too. */
export interface Encapsulation {
  readonly enc: Uint8Array;
  readonly secret: Uint8Array;
}

export function uint16(value: number): Uint8Array {
  return Uint8Array.of(value >> 8, value & 0xff);
}

export function labeledExtract(suite: Uint8Array, salt: Uint8Array, label: string, input: HashInput): Uint8Array {
  const labeled = concatBytes("HPKE-v1", suite, label, input);
  const key = hkdfExtract(labeled, salt);
  wipe(labeled);
  return key;
}

export function labeledExpand(
  suite: Uint8Array,
  key: Uint8Array,
  label: string,
  info: Uint8Array,
  length: number,
): Uint8Array {
  return hkdfExpand(key, concatBytes(uint16(length), "HPKE-v1", suite, label, info), length);
}

/** The key schedule of RFC 9180, section 5.1, in base mode. It wipes `sharedSecret`. */
function withContext<Result>(
  kemId: number,
  sharedSecret: Uint8Array,
  info: string,
  use: (key: Uint8Array, nonce: Uint8Array) => Result,
): Result {
  const suite = concatBytes("HPKE", uint16(kemId), uint16(HKDF_SHA256), uint16(CHACHA20_POLY1305));
  const context = concatBytes(
    Uint8Array.of(MODE_BASE),
    labeledExtract(suite, NOTHING, "psk_id_hash", NOTHING),
    labeledExtract(suite, NOTHING, "info_hash", info),
  );
  const secret = labeledExtract(suite, sharedSecret, "secret", NOTHING);
  const key = labeledExpand(suite, secret, "key", context, 32);
  const result = use(key, labeledExpand(suite, secret, "base_nonce", context, AEAD_NONCE_SIZE));
  wipe(sharedSecret, secret, key);
  return result;
}

/** Seals one message with HKDF-SHA-256 and ChaCha20-Poly1305, and wipes the KEM's `secret`. */
export function hpkeSeal(kemId: number, secret: Uint8Array, info: string, plaintext: Uint8Array): Uint8Array {
  return withContext(kemId, secret, info, (key, nonce) => aeadSeal(key, plaintext, { nonce }));
}

export function hpkeOpen(kemId: number, secret: Uint8Array, info: string, sealed: Uint8Array): Uint8Array | undefined {
  return withContext(kemId, secret, info, (key, nonce) => aeadOpen(key, sealed, { nonce }));
}
