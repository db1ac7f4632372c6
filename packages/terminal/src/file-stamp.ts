import { type BigIntStats, statSync } from "node:fs";

/** What tells one state of a file from another. */
export type FileStamp = Pick<BigIntStats, "dev" | "ino" | "size" | "mtimeNs" | "ctimeNs">;

/** Follows links. Undefined where there is no such file. */
export function stampOf(path: string): BigIntStats | undefined {
  return statSync(path, { bigint: true, throwIfNoEntry: false });
}

export function sameFile(left: FileStamp, right: FileStamp): boolean {
  return left.dev === right.dev && left.ino === right.ino;
}

/** Leaves out the change time, which also moves when a file is only renamed or linked. */
export function sameContents(left: FileStamp, right: FileStamp): boolean {
  return sameFile(left, right) && left.size === right.size && left.mtimeNs === right.mtimeNs;
}
