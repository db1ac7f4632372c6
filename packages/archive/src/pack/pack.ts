import {
  type BigIntStats,
  closeSync,
  constants,
  existsSync,
  fstatSync,
  lstatSync,
  openSync,
  readdirSync,
  readlinkSync,
  readSync,
} from "node:fs";
import { joinBytes } from "@stowage/base/bytes";
import { errorCode, ioError, StowageError } from "@stowage/base/errors";
import { quoted } from "@stowage/base/printable";
import { joinPath } from "../paths.ts";
import { BLOCK } from "../tar/header.ts";
import { encodeHeaders, type PackedMember, paddingFor } from "./headers.ts";
import { isLinkToFolder, readOperands } from "./operands.ts";

const PIECE_SIZE = 1 << 20;

/** Should a link or a FIFO have taken a file's place, opening it neither follows nor waits. */
const READ_FLAGS = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;

export interface PackOptions {
  /** What relative paths start from. */
  readonly base?: string | undefined;
  /** Whether to pass over a file, such as the output. */
  readonly isExcluded?: (path: Buffer, stat: BigIntStats) => boolean;
  readonly onWarning: (message: string) => void;
  /** Something could not be read, or changed meanwhile. Throw to stop; otherwise the archive stays well-formed. */
  readonly onFailure: (error: Error) => void;
}

interface Pending {
  readonly path: Buffer;
  readonly name: Uint8Array;
  /** Where it was listed. Absent for a path that was named. */
  readonly folder?: Buffer;
}

function specialType(stat: BigIntStats): PackedMember["type"] | undefined {
  if (stat.isFIFO()) return "fifo";
  if (stat.isCharacterDevice()) return "character-device";
  return stat.isBlockDevice() ? "block-device" : undefined;
}

function changed(path: Buffer): StowageError {
  return new StowageError("input-changed", `${quoted(path)} changed while it was being read`, {
    hint: "Try again once nothing is writing to it.",
  });
}

class Packer {
  private readonly options: PackOptions;
  /** Of files with several links, by device and inode. */
  private readonly firstNames: Map<string, Uint8Array> = new Map();

  constructor(options: PackOptions) {
    this.options = options;
  }

  *members(starts: readonly Pending[]): Generator<Uint8Array> {
    const stack = starts.toReversed();
    for (let next = stack.pop(); next; next = stack.pop()) {
      let failure: Error | undefined;
      try {
        yield* this.member(next, stack);
      } catch (error) {
        // Where the folder is gone too, it may only have been moved, with files that still matter.
        const isRemoved = errorCode(error) === "ENOENT" && next.folder !== undefined && existsSync(next.folder);
        if (isRemoved) this.options.onWarning(`${quoted(next.path)} was removed before it could be read`);
        else failure = ioError(`read ${quoted(next.path)}`, error);
      }
      if (failure) this.options.onFailure(failure);
    }
    yield new Uint8Array(2 * BLOCK);
  }

  private *member({ path, name }: Pending, stack: Pending[]): Generator<Uint8Array> {
    const stat = lstatSync(path, { bigint: true });
    if (this.options.isExcluded?.(path, stat)) return;
    if (stat.isDirectory()) {
      yield* encodeHeaders({ name, type: "directory", stat });
      const entries = readdirSync(path, "buffer").sort(Buffer.compare).reverse();
      for (const entry of entries)
        stack.push({ path: joinPath(path, entry), name: joinPath(name, entry), folder: path });
      return;
    }
    // With the time, since a file may be rewritten, or its inode given to another, between two of its names.
    const identity = `${stat.dev} ${stat.ino} ${stat.mtimeNs}`;
    const firstName = stat.nlink > 1n ? this.firstNames.get(identity) : undefined;
    const special = specialType(stat);
    if (firstName) yield* encodeHeaders({ name, type: "link", target: firstName, stat });
    else if (stat.isFile()) yield* this.file(path, name);
    else if (special) yield* encodeHeaders({ name, type: special, stat });
    else if (stat.isSymbolicLink())
      yield* encodeHeaders({ name, type: "symlink", target: readlinkSync(path, "buffer"), stat });
    else return this.options.onWarning(`${quoted(path)} is left out: tar cannot hold a socket`);
    // A copy, as a name from Buffer's pool would keep the whole pool alive.
    if (stat.nlink > 1n && !firstName) this.firstNames.set(identity, Uint8Array.from(name));
  }

  private *file(path: Buffer, name: Uint8Array): Generator<Uint8Array> {
    const descriptor = openSync(path, READ_FLAGS);
    let size = 0;
    let done = 0;
    let failure: unknown;
    try {
      const stat = fstatSync(descriptor, { bigint: true });
      if (!stat.isFile()) throw changed(path);
      yield* encodeHeaders({ name, type: "file", stat });
      for (size = Number(stat.size); done < size; ) {
        const piece = Buffer.allocUnsafe(Math.min(PIECE_SIZE, size - done));
        const count = readSync(descriptor, piece);
        if (count === 0) throw changed(path);
        done += count;
        yield piece.subarray(0, count);
      }
      const after = fstatSync(descriptor, { bigint: true });
      if (after.size !== stat.size || after.mtimeNs !== stat.mtimeNs) throw changed(path);
    } catch (error) {
      failure = ioError(`read ${quoted(path)}`, error);
    } finally {
      closeSync(descriptor);
    }
    // The header has promised this many bytes.
    for (; done < size; done += PIECE_SIZE) yield new Uint8Array(Math.min(PIECE_SIZE, size - done));
    yield paddingFor(size);
    if (failure) throw failure;
  }
}

/** Joins headers and small files, since each piece costs the stages that follow a turn of their own. */
async function* gathered(parts: Iterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let waiting: Uint8Array[] = [];
  let size = 0;
  for (const part of parts) {
    if (size > 0 && size + part.length > PIECE_SIZE) {
      yield waiting.length === 1 ? (waiting[0] as Uint8Array) : joinBytes(waiting);
      waiting = [];
      size = 0;
    }
    waiting.push(part);
    size += part.length;
  }
  yield joinBytes(waiting);
}

/** A pax archive of `paths` and all below them, in the order of their names. It throws at once if one is unusable. */
export function packTar(paths: readonly string[], options: PackOptions): AsyncIterable<Uint8Array> {
  const starts = readOperands(paths, options.base);
  for (const { path } of starts.filter(isLinkToFolder)) {
    options.onWarning(`${quoted(path)} is stored as a symbolic link: to pack the folder, end the path with a slash`);
  }
  return gathered(new Packer(options).members(starts));
}
