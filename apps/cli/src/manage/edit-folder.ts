import { createHash, randomBytes } from "node:crypto";
import { chmodSync, closeSync, constants, lstatSync, mkdirSync, openSync, readSync, renameSync, rmSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { errorCode, ioError, quoted, wipe, writeAllSync } from "@stowage/base";
import { warn } from "@stowage/command";
import { letSignalsIn, onTermination } from "@stowage/terminal/cleanup";
import { temporaryName } from "@stowage/terminal/leftovers";

/** Holds the plaintext for as long as one edit takes. Changes that were not saved are never thrown away. */
export class EditFolder {
  readonly file: string;
  readonly #folder: string;
  readonly #withdrawCleanup: () => void;
  /** Of the plaintext that is safe in the encrypted file. Undefined while there is nothing to lose. */
  #savedDigest: string | undefined;

  constructor(parent: string, encryptedPath: string) {
    this.#folder = join(parent, temporaryName());
    this.file = join(this.#folder, plaintextName(encryptedPath));
    this.#withdrawCleanup = onTermination(() => this.close());
    try {
      mkdirSync(this.#folder, 0o700);
    } catch (error) {
      this.#withdrawCleanup();
      throw ioError(`make a folder in ${quoted(parent)}`, error);
    }
  }

  async fill(plaintext: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<void> {
    let descriptor: number | undefined;
    try {
      descriptor = openSync(this.file, "wx", 0o600);
      for await (const piece of plaintext) {
        writeAllSync(descriptor, piece);
        await letSignalsIn();
      }
      this.#savedDigest = fileDigest(this.file);
    } catch (error) {
      throw ioError(`write ${quoted(this.file)}`, error);
    } finally {
      if (descriptor !== undefined) closeSync(descriptor);
    }
  }

  /** A file that cannot be read counts as changed, unless it is gone. */
  hasUnsavedChanges(): boolean {
    try {
      return this.#savedDigest !== undefined && fileDigest(this.file) !== this.#savedDigest;
    } catch (error) {
      return errorCode(error) !== "ENOENT";
    }
  }

  markSaved(): void {
    this.#savedDigest = undefined;
  }

  /** Removes the folder, or keeps it under a name that no later run clears, and says where. */
  close(): void {
    this.#withdrawCleanup();
    if (this.hasUnsavedChanges()) this.#keep();
    else rmSync(this.#folder, { recursive: true, force: true });
  }

  #keep(): void {
    const kept = join(dirname(this.#folder), `stowage-unsaved-${randomBytes(4).toString("hex")}`);
    renameSync(this.#folder, kept);
    const file = join(kept, basename(this.file));
    warn(`your edit was not saved. It is kept, unencrypted, in ${quoted(file)}: remove that folder when you are done`);
    if (lstatSync(file).isFile()) chmodSync(file, 0o600);
  }
}

/** The name without `.age`, so that the editor knows the file's type, and with nothing that a shell would read. */
function plaintextName(encryptedPath: string): string {
  const name = basename(encryptedPath, ".age").replace(/[^\p{L}\p{N}._-]/gu, "_");
  return /^\.*$/.test(name) ? "plaintext" : name;
}

function fileDigest(path: string): string {
  const hash = createHash("sha256");
  const buffer = new Uint8Array(1 << 16);
  const descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    for (let count = readSync(descriptor, buffer); count > 0; count = readSync(descriptor, buffer)) {
      hash.update(buffer.subarray(0, count));
    }
  } finally {
    wipe(buffer);
    closeSync(descriptor);
  }
  return hash.digest("hex");
}
