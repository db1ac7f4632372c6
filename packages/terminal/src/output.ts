import { accessSync, type BigIntStats, closeSync, constants, lstatSync, openSync } from "node:fs";
import { writeAllSync } from "@stowage/base/descriptor";
import { errorCode, ioError, StowageError } from "@stowage/base/errors";
import { quoted } from "@stowage/base/printable";
import { letSignalsIn } from "./cleanup.ts";
import { isTerminal } from "./descriptor.ts";
import { type FileStamp, sameContents } from "./file-stamp.ts";
import { assertExpendable, entryAt, findTarget, type OutputTarget } from "./output-target.ts";
import { PendingFile } from "./pending-file.ts";

const BYTES_BETWEEN_TURNS = 1 << 20;

/** Errors that only a write gives, for producers that use the descriptor themselves. */
const WRITE_FAILURES = new Set(["ENOSPC", "EDQUOT", "EFBIG"]);

export interface Output {
  readonly descriptor: number;
  /** Whether `descriptor` is a new, empty temporary file, which may be written at any offset and read back. */
  readonly seekable: boolean;
  readonly isTerminal: boolean;
  write(data: Uint8Array | string): Promise<void>;
}

export type OutputContent = Uint8Array | string | AsyncIterable<Uint8Array> | ((output: Output) => Promise<void>);

export interface OutputOptions {
  /** For a new file, less the umask. The default is 0600; pass 0o666 for ciphertext. An existing file keeps its own. */
  readonly mode?: number | undefined;
  /** The exact mode of the result, whatever the umask and the old file. */
  readonly forceMode?: number | undefined;
  /** The file whose owner and mode the result takes, in place of the old file's. */
  readonly like?: BigIntStats | undefined;
  /** With false, a file or link that is there, or appears meanwhile, is an error with code "exists". */
  readonly overwrite?: boolean | undefined;
  /** Refuses a terminal, unless it was asked for with `-`. */
  readonly binary?: boolean | undefined;
  /** Paths, or the `stamp` of each Input, that the output must not be. Key files are refused without being listed. */
  readonly inputs?: readonly (string | FileStamp)[] | undefined;
  /** For rewriting in place: fails with code "target-changed" unless the target is still as in this stamp. */
  readonly replaces?: FileStamp | undefined;
  /** Runs on the whole, synced temporary file, and throws to keep the old one. Not run for pipes and devices. */
  readonly beforeCommit?: ((temporaryPath: string, descriptor: number) => Promise<void>) | undefined;
}

function outputName(path: string | undefined): string {
  return path === undefined || path === "-" ? "standard output" : quoted(path);
}

async function writing<Result>(name: string, action: () => Result | Promise<Result>): Promise<Result> {
  try {
    return await action();
  } catch (error) {
    throw ioError(`write ${name}`, error);
  }
}

function existsError(name: string): StowageError {
  return new StowageError("exists", `${name} exists already, and will not be overwritten`, {
    hint: "Choose another name, or move it away first.",
  });
}

function assertNotBinaryToTerminal(descriptor: number, path: string | undefined, options: OutputOptions): void {
  if (!options.binary || path === "-" || !isTerminal(descriptor)) return;
  throw new StowageError("binary-to-terminal", "refusing to output binary to the terminal", {
    hint: 'Name a file with -o, or use -a for armored text. Force it with "-o -".',
  });
}

function assertStillThere(current: FileStamp | undefined, name: string, { replaces }: OutputOptions): void {
  if (replaces === undefined) return;
  if (current !== undefined && sameContents(current, replaces) && current.ctimeNs === replaces.ctimeNs) return;
  throw new StowageError("target-changed", `${name} was changed by something else meanwhile, and is left as it is`, {
    hint: "Try again once nothing else is writing to it.",
  });
}

/** Makes every refusal that `writeOutput` would make at its start. Call it early, before asking for a passphrase. */
export function checkOutput(path: string | undefined, options: OutputOptions = {}): OutputTarget {
  const name = outputName(path);
  try {
    const target = findTarget(path);
    assertExpendable(target, name, options.inputs ?? []);
    if (target.kind === "descriptor") assertNotBinaryToTerminal(target.descriptor, path, options);
    if (target.kind !== "file") return target;
    if (options.overwrite === false && lstatSync(path ?? "", { throwIfNoEntry: false })) throw existsError(name);
    assertStillThere(target.existing, name, options);
    // A rename would pay no heed to a file having been made read-only.
    if (target.existing && !options.replaces) accessSync(target.path, constants.W_OK);
    return target;
  } catch (error) {
    throw ioError(`write ${name}`, error);
  }
}

async function fill(descriptor: number, seekable: boolean, name: string, content: OutputContent): Promise<void> {
  let sinceTurn = 0;
  const write = async (data: Uint8Array | string): Promise<void> => {
    await writing(name, () => writeAllSync(descriptor, data));
    sinceTurn += data.length;
    if (sinceTurn < BYTES_BETWEEN_TURNS) return;
    sinceTurn = 0;
    await letSignalsIn();
  };
  if (typeof content === "string" || content instanceof Uint8Array) return write(content);
  if (typeof content !== "function") {
    for await (const piece of content) await write(piece);
    return;
  }
  try {
    await content({ descriptor, seekable, isTerminal: !seekable && isTerminal(descriptor), write });
  } catch (error) {
    throw WRITE_FAILURES.has(errorCode(error) ?? "") ? ioError(`write ${name}`, error) : error;
  }
}

async function replaceFile(path: string, name: string, content: OutputContent, options: OutputOptions): Promise<void> {
  const pending = await writing(name, () => new PendingFile(path));
  try {
    await fill(pending.descriptor, true, name, content);
    await writing(name, () => pending.sync());
    await options.beforeCommit?.(pending.path, pending.descriptor);
    // Ctrl-C in a pipeline also ends our input, and what came so far must not pass for all of it.
    await letSignalsIn();
    await writing(name, () => {
      const old = entryAt(path);
      assertStillThere(old, name, options);
      const model = options.like ?? (old?.isFile() ? old : undefined);
      const mode = model ? pending.inheritFrom(model) : (options.mode ?? 0o600) & ~process.umask();
      try {
        pending.commit(options.forceMode ?? mode, options.overwrite ?? true);
      } catch (error) {
        if (errorCode(error) === "EEXIST") throw existsError(name);
        if (errorCode(error) !== "EBUSY") throw error;
        throw new StowageError("io", `cannot replace ${name}: it is a mount point, or in use`, {
          hint: "Mount its folder rather than the file, or write into it with > in the shell.",
        });
      }
    });
  } finally {
    pending.close();
  }
}

/**
 * Writes to `path`, or to standard output for `-` and undefined. A regular file is replaced whole, and is on
 * disk when this returns; after a failure or a signal the old one is intact and nothing else is left.
 */
export async function writeOutput(
  path: string | undefined,
  content: OutputContent,
  options: OutputOptions = {},
): Promise<void> {
  const name = outputName(path);
  const target = checkOutput(path, options);
  if (target.kind === "file") return replaceFile(target.path, name, content, options);
  if (target.kind === "descriptor") return fill(target.descriptor, false, name, content);
  const descriptor = await writing(name, () => openSync(target.path, constants.O_WRONLY | constants.O_NOCTTY));
  try {
    assertNotBinaryToTerminal(descriptor, path, options);
    await fill(descriptor, false, name, content);
  } finally {
    closeSync(descriptor);
  }
}
