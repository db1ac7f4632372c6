import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { inflateSync } from "node:zlib";
import { cctvFolder } from "./paths.ts";

export interface CctvVector {
  readonly file: Buffer;
  /** "success", "no match", or a kind of failure such as "header failure". */
  readonly expected: string;
  /** The SHA-256 of all plaintext that is released, even before a failure. */
  readonly payload: string | undefined;
  readonly identities: readonly string[];
  readonly passphrases: readonly string[];
}

export function cctvNames(): string[] {
  return cctvFolder ? readdirSync(cctvFolder) : [];
}

export function readCctvVector(name: string): CctvVector {
  const bytes = readFileSync(join(cctvFolder ?? "", name));
  const [head = ""] = bytes.toString("latin1").split("\n\n", 1);
  const field = (key: string): string[] => head.match(new RegExp(`(?<=^${key}: ).*`, "gm")) ?? [];
  const body = bytes.subarray(head.length + 2);
  return {
    file: field("compressed").length > 0 ? inflateSync(body) : body,
    expected: field("expect").join(),
    payload: field("payload")[0],
    identities: field("identity"),
    passphrases: field("passphrase"),
  };
}
