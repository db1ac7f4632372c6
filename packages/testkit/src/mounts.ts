import { spawnSync } from "node:child_process";
import { closeSync, mkdirSync, openSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { defer, tempFolder } from "./cleanup.ts";
import { canMountDisks } from "./faults.ts";
import { hasProgram } from "./paths.ts";
import { type RunOptions, type RunResult, type Started, start, waitFor } from "./run.ts";

export interface Mounted extends Started {
  readonly folder: string;
  /** Unmounts as a user would, and waits for stowage-mount to exit. */
  unmount(): Promise<RunResult>;
}

/** False in a container without /dev/fuse, or without the right to mount. */
export function canUseFuse(): boolean {
  try {
    closeSync(openSync("/dev/fuse", "r+"));
  } catch {
    return false;
  }
  return hasProgram("fusermount3") && (process.getuid?.() !== 0 || canMountDisks());
}

/** The mount table's line for a folder, if it has one. Reading it never touches the mount. */
export function mountLine(folder: string): string | undefined {
  const escaped = folder.replaceAll(" ", "\\040");
  return readFileSync("/proc/self/mounts", "utf8")
    .split("\n")
    .findLast((line) => line.split(" ")[1] === escaped);
}

/** An empty folder that is unmounted after the test file, whatever happens. */
export function mountFolder(name: string = "mnt"): string {
  const folder = join(tempFolder(), name);
  mkdirSync(folder);
  defer(() => mountLine(folder) && spawnSync("fusermount3", ["-u", "-z", folder]));
  return folder;
}

/** Runs stowage-mount in the foreground with `args` and a mount point, and waits until the mount is there. */
export async function mountArchive(
  args: readonly string[],
  options: RunOptions = {},
  folder: string = mountFolder(),
): Promise<Mounted> {
  const started = start("stowage-mount", [...args, folder], options);
  await waitFor(() => {
    if (started.child.exitCode !== null) throw new Error(`stowage-mount ended early:\n${started.output()}`);
    return mountLine(folder);
  }, started.output);
  return {
    ...started,
    folder,
    async unmount(): Promise<RunResult> {
      // The kernel may hold the mount a moment longer than its last reader, for reads ahead.
      await waitFor(async () => (await start("fusermount3", ["-u", folder]).done).code === 0, "the unmount");
      return started.done;
    },
  };
}
