import { Field, FpIsSquare } from "@noble/curves/abstract/modular.js";

const PRIME = 2n ** 255n - 19n;
const CURVE_A = 486662n;

/**
 * The X25519 form of an Ed25519 public key, by the map of RFC 7748, section 4.1. Undefined if it is not on the curve.
 * The library's whole Ed25519 module does the same, but takes longer to load than a small file does to encrypt.
 */
export function toMontgomery(edwardsPoint: Uint8Array): Uint8Array | undefined {
  const field = Field(PRIME, { isLE: true });
  // The top bit is the sign of x, which the map does not use.
  const y = BigInt.asUintN(255, BigInt(`0x${Buffer.from(edwardsPoint).reverse().toString("hex")}`));
  if (y >= PRIME || y === 1n) return undefined;
  const u = field.div(field.add(1n, y), field.sub(1n, y));
  return FpIsSquare(field, field.create(u * (u * u + CURVE_A * u + 1n))) ? field.toBytes(u) : undefined;
}
