import { spawnSync } from "node:child_process";
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const cleanups: (() => unknown)[] = [];

/** Runs `cleanup` after the last test of the file, latest first. */
export function defer(cleanup: () => unknown): void {
  cleanups.push(cleanup);
}

/** A cleanup that fails must not fail a test that passed, nor keep the others from running. */
export async function runCleanups(): Promise<void> {
  for (const cleanup of cleanups.splice(0).reverse()) {
    try {
      await cleanup();
    } catch (error) {
      console.warn("A cleanup failed:", error);
    }
  }
}

/** An empty folder with a path short enough for sockets, removed after the test file. */
export function tempFolder(): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "stow-")));
  defer(() => {
    try {
      rmSync(folder, { recursive: true, force: true });
    } catch {
      // Tests leave read-only folders, and paths longer than Node can remove.
      spawnSync("chmod", ["-R", "u+rwx", folder]);
      spawnSync("rm", ["-rf", folder]);
    }
  });
  return folder;
}
