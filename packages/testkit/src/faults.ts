import { spawnSync } from "node:child_process";
import { defer, tempFolder } from "./cleanup.ts";
import { runOk } from "./run.ts";

let mayMount: boolean | undefined;

/** Whether this user may mount a tmpfs, which a full or read-only disk needs. */
export function canMountDisks(): boolean {
  mayMount ??=
    process.getuid?.() === 0 && spawnSync("unshare", ["-m", "mount", "-t", "tmpfs", "none", "/mnt"]).status === 0;
  return mayMount;
}

/** A folder on a tmpfs of its own, of a size such as "256k". */
export async function smallDisk(size: string): Promise<string> {
  const folder = tempFolder();
  await runOk("mount", ["-t", "tmpfs", "-o", `size=${size},mode=0700`, "none", folder]);
  defer(() => runOk("umount", ["-l", folder]));
  return folder;
}

/** Makes a `smallDisk` read-only, which unlike a mode also stops root. */
export async function makeReadOnly(disk: string): Promise<void> {
  await runOk("mount", ["-o", "remount,ro", disk]);
}
