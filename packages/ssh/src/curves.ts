export interface Curve {
  /** As SSH names it. */
  readonly name: string;
  /** As JSON Web Keys name it. */
  readonly jwkName: string;
  readonly opensslName: string;
  readonly bits: number;
  /** Bytes in a coordinate or a scalar. */
  readonly size: number;
  readonly hash: string;
}

/** RFC 5656, sections 6.2.1 and 10.1. */
export const CURVES: readonly Curve[] = [
  { name: "nistp256", jwkName: "P-256", opensslName: "prime256v1", bits: 256, size: 32, hash: "sha256" },
  { name: "nistp384", jwkName: "P-384", opensslName: "secp384r1", bits: 384, size: 48, hash: "sha384" },
  { name: "nistp521", jwkName: "P-521", opensslName: "secp521r1", bits: 521, size: 66, hash: "sha512" },
];
