import { createHash } from "node:crypto";
import { type BigIntStats, closeSync, lstatSync, openSync, readdirSync, readlinkSync, readSync } from "node:fs";

/** One name in a tree. Paths and targets are Latin-1, one character to a byte. */
export interface TreeEntry {
  readonly kind: string;
  readonly mode: number;
  readonly owner: string;
  /** In nanoseconds. */
  readonly time: bigint;
  /** A file's size and hash, a link's target, or a device's numbers. */
  readonly content: string;
  /** Neither counts for folders, where file systems differ. */
  readonly links: number;
  readonly inode: bigint;
}

export type TreeListing = ReadonlyMap<string, TreeEntry>;

export interface Comparison {
  /** In nanoseconds; the default is 1. */
  readonly timeUnit?: bigint;
  /** Owners count only with this, and then only for root, who alone can restore them. */
  readonly owners?: boolean;
}

function fileContent(path: Buffer): string {
  const hash = createHash("sha256");
  const piece = Buffer.allocUnsafe(1 << 18);
  const descriptor = openSync(path, "r");
  try {
    for (let count = readSync(descriptor, piece); count > 0; count = readSync(descriptor, piece)) {
      hash.update(piece.subarray(0, count));
    }
  } finally {
    closeSync(descriptor);
  }
  return hash.digest("hex");
}

function kindAndContent(path: Buffer, stat: BigIntStats): [kind: string, content: string] {
  if (stat.isFile()) return ["file", `${stat.size} ${fileContent(path)}`];
  if (stat.isSymbolicLink()) return ["symlink", readlinkSync(path, "latin1")];
  if (stat.isDirectory() || stat.isFIFO()) return [stat.isFIFO() ? "fifo" : "folder", ""];
  const device = `${(stat.rdev >> 8n) & 0xfffn},${(stat.rdev & 0xffn) | ((stat.rdev >> 12n) & 0xfff00n)}`;
  return [stat.isBlockDevice() ? "block-device" : "character-device", device];
}

/** Everything below `root`. It blocks, so a mount must be served by another process. */
export function listTree(root: string): TreeListing {
  const listing = new Map<string, TreeEntry>();
  const onDisk = (path: string): Buffer => Buffer.concat([Buffer.from(`${root}/`), Buffer.from(path, "latin1")]);
  const folders = [""];
  for (const folder of folders) {
    for (const name of readdirSync(onDisk(folder), "latin1")) {
      const path = `${folder}${name}`;
      const stat = lstatSync(onDisk(path), { bigint: true });
      const [kind, content] = kindAndContent(onDisk(path), stat);
      const mode = Number(stat.mode) & 0o7777;
      const owner = `${stat.uid}:${stat.gid}`;
      listing.set(path, { kind, content, mode, owner, time: stat.mtimeNs, links: Number(stat.nlink), inode: stat.ino });
      if (kind === "folder") folders.push(`${path}/`);
    }
  }
  return listing;
}

/** For each inode, the first of its paths in sorted order. */
function firstNames(listing: TreeListing): Map<bigint, string> {
  const sorted = [...listing].sort(([left], [right]) => (left < right ? 1 : -1));
  return new Map(sorted.map(([path, { inode }]) => [inode, path]));
}

/** What an archive does not describe gets the time of extraction, and no sample has a time near that. */
function isRecent(time: bigint): boolean {
  return Math.abs(Number(time / 1_000_000n) - Date.now()) < 24 * 60 * 60 * 1000;
}

/** How `actual` differs from what a real tool left in `expected`: nothing, if all is well. */
export function treeDifferences(expected: TreeListing, actual: TreeListing, comparison: Comparison = {}): string[] {
  const { timeUnit = 1n, owners = false } = comparison;
  const differences = [...actual.keys()].filter((path) => !expected.has(path)).map((path) => `${path}: unexpected`);
  const [expectedNames, actualNames] = [firstNames(expected), firstNames(actual)];
  for (const [path, wanted] of expected) {
    const found = actual.get(path);
    const compare = (what: string, left: unknown, right: unknown): void => {
      if (left !== right) differences.push(`${path}: ${what} is ${right}, not ${left}`);
    };
    compare("kind", wanted.kind, found?.kind ?? "missing");
    if (found?.kind !== wanted.kind) continue;
    compare("content", wanted.content, found.content);
    compare("mode", wanted.mode.toString(8), found.mode.toString(8));
    if (!isRecent(wanted.time)) {
      const rounded = (time: bigint): bigint => time - (((time % timeUnit) + timeUnit) % timeUnit);
      compare("time", rounded(wanted.time), rounded(found.time));
      if (owners && process.getuid?.() === 0) compare("owner", wanted.owner, found.owner);
    }
    if (wanted.kind === "folder") continue;
    compare("link count", wanted.links, found.links);
    compare("first name", expectedNames.get(wanted.inode), actualNames.get(found.inode));
  }
  return differences;
}
