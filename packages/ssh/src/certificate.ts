import { parsePublicKey, type SshCertificate, type SshPublicKey } from "./public-key.ts";
import { parseSignature } from "./signature.ts";
import { verifyModernSignature } from "./sshsig.ts";
import { WireReader } from "./wire.ts";

const WHAT = "the SSH certificate";
const USER_CERTIFICATE = 1;

export interface CertificateClaims {
  readonly authority: SshPublicKey;
  readonly principals: readonly string[];
  /** Why the certificate does not vouch for a user now, if it does not. */
  readonly problem: string | undefined;
}

/** Reads and checks a certificate (OpenSSH's PROTOCOL.certkeys). `now` is in seconds since 1970. */
export function certificateClaims({ blob, fields }: SshCertificate, now: number): CertificateClaims {
  const reader = new WireReader(fields, WHAT);
  reader.uint64(); // The serial number.
  const type = reader.uint32();
  reader.string(); // The key ID.
  const principals: string[] = [];
  for (const list = new WireReader(reader.string(), WHAT); list.remaining > 0; ) principals.push(list.text());
  const [validAfter, validBefore] = [reader.uint64(), reader.uint64()];
  const criticalOptions = reader.string();
  reader.string(); // Extensions, which only grant things.
  reader.string(); // Reserved.
  const authority = parsePublicKey(reader.string());
  const signed = blob.subarray(0, blob.length - reader.remaining);
  const signature = parseSignature(reader.string());
  reader.end();
  const checks: readonly (readonly [holds: boolean, problem: string])[] = [
    [!authority.certificate && verifyModernSignature(authority, signed, signature), "is not validly signed"],
    [type === USER_CERTIFICATE, "is not a user's"],
    [now >= validAfter, "is not valid yet"],
    [now < validBefore, "has expired"],
    [criticalOptions.length === 0, "has critical options, which are not enforced here"],
  ];
  return { authority, principals, problem: checks.find(([holds]) => !holds)?.[1] };
}
