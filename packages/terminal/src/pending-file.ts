import {
  type BigIntStats,
  closeSync,
  fchmodSync,
  fchownSync,
  fstatSync,
  fsync,
  fsyncSync,
  linkSync,
  openSync,
  renameSync,
  unlinkSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { ifSupported } from "@stowage/base/errors";
import { onTermination } from "./cleanup.ts";
import { clearLeftovers, temporaryName } from "./leftovers.ts";

const PRIVATE_MODE = 0o600;

/** What file systems without owners, modes, hard links or syncing answer. */
const UNSUPPORTED = new Set(["EPERM", "EINVAL", "ENOTSUP", "EOPNOTSUPP", "ENOSYS", "EISDIR", "EACCES"]);

/** Makes a rename or a removal in `folder` survive a power cut. */
export function syncFolder(folder: string): void {
  ifSupported(UNSUPPORTED, () => {
    const descriptor = openSync(folder, "r");
    try {
      fsyncSync(descriptor);
    } finally {
      closeSync(descriptor);
    }
  });
}

/** A private temporary file beside `target`, which takes its place whole or not at all. */
export class PendingFile {
  readonly path: string;
  readonly descriptor: number;
  readonly #target: string;
  readonly #withdrawCleanup: () => void;

  constructor(target: string) {
    clearLeftovers(dirname(target));
    this.#target = target;
    this.path = join(dirname(target), temporaryName());
    this.#withdrawCleanup = onTermination(() => this.#remove());
    try {
      this.descriptor = openSync(this.path, "wx+", PRIVATE_MODE);
    } catch (error) {
      this.#withdrawCleanup();
      throw error;
    }
  }

  sync(): Promise<void> {
    return new Promise((resolve, reject) => {
      fsync(this.descriptor, (error) => (error && !UNSUPPORTED.has(error.code ?? "") ? reject(error) : resolve()));
    });
  }

  /** Gives the file the owner of `old` as far as we may, and returns the mode that is safe with the result. */
  inheritFrom(old: BigIntStats): number {
    const mode = Number(old.mode) & 0o777;
    const { uid, gid } = fstatSync(this.descriptor, { bigint: true });
    if (uid !== old.uid) ifSupported(UNSUPPORTED, () => fchownSync(this.descriptor, Number(old.uid), -1));
    if (gid === old.gid || ifSupported(UNSUPPORTED, () => fchownSync(this.descriptor, -1, Number(old.gid))))
      return mode;
    // The group's rights were meant for another group, so ours gets what everyone has.
    return (mode & 0o707) | ((mode & 0o007) << 3);
  }

  /** Without `overwrite` it fails with EEXIST if the target is there, however late it appeared. */
  commit(mode: number, overwrite: boolean): void {
    if (overwrite) {
      renameSync(this.path, this.#target);
    } else if (!ifSupported(UNSUPPORTED, () => linkSync(this.path, this.#target))) {
      closeSync(openSync(this.#target, "wx", PRIVATE_MODE));
      renameSync(this.path, this.#target);
    }
    this.#remove();
    // Only now, so that a temporary file is private for as long as it exists.
    ifSupported(UNSUPPORTED, () => fchmodSync(this.descriptor, mode));
    syncFolder(dirname(this.#target));
  }

  /** Discards the file, unless it was committed. */
  close(): void {
    this.#remove();
    this.#withdrawCleanup();
    closeSync(this.descriptor);
  }

  #remove(): void {
    try {
      unlinkSync(this.path);
    } catch {
      // It was renamed, or the failure that brought us here is the one worth reporting.
    }
  }
}
