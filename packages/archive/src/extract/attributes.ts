import { chmodSync, fchmodSync, fchownSync, futimesSync, lchownSync, lutimesSync } from "node:fs";
import { ifSupported } from "@stowage/base/errors";
import type { NodeStat } from "../tree.ts";
import { chmodInPlace } from "./cursor.ts";

/** What file systems without owners or modes answer, and user namespaces for an owner that they do not map. */
const UNSUPPORTED = new Set(["EPERM", "EINVAL", "ENOTSUP", "ENOSYS"]);

/** Node takes a negative number to mean now, but not a string. A double holds a time to the microsecond. */
function timeArgument({ mtimeSeconds, mtimeNanoseconds }: NodeStat): string {
  const fraction = Math.floor(mtimeNanoseconds / 1000) / 1e6;
  const time = mtimeSeconds + fraction;
  // Node cuts toward zero, so a sum that was rounded that way would lose a microsecond.
  const fallsShort = (time - mtimeSeconds - fraction) * time < 0;
  return String(fallsShort ? time * (1 + Number.EPSILON) : time);
}

/** Lets a read-only folder from an earlier extraction be filled again. */
export function unlockFolder(path: Buffer, mode: number): void {
  if ((mode & 0o700) !== 0o700) ifSupported(UNSUPPORTED, () => chmodSync(path, (mode & 0o7777) | 0o700));
}

/** As tar does: root restores owners and whole modes, and others get the mode less their umask. */
export class AttributeWriter {
  private readonly isRoot: boolean = process.geteuid?.() === 0;
  private readonly umask: number = process.umask();
  private readonly now: number = Date.now() / 1000;

  /** `target` is a descriptor or a path. */
  apply(target: number | Buffer, stat: NodeStat): void {
    const isOpen = typeof target === "number";
    const { uid, gid } = stat;
    const isOwned =
      this.isRoot &&
      ifSupported(UNSUPPORTED, () => (isOpen ? fchownSync(target, uid, gid) : lchownSync(target, uid, gid)));
    // Set-id bits must not pass to whoever owns the file instead.
    const mode = isOwned ? stat.mode : stat.mode & 0o777 & ~this.umask;
    if (stat.kind !== "symlink")
      ifSupported(UNSUPPORTED, () => (isOpen ? fchmodSync(target, mode) : chmodInPlace(target, mode)));
    const time = timeArgument(stat);
    ifSupported(UNSUPPORTED, () =>
      isOpen ? futimesSync(target, this.now, time) : lutimesSync(target, this.now, time),
    );
  }
}
