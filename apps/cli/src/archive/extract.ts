import { lstatSync } from "node:fs";
import { isAboutLeftOutMember } from "@stowage/archive/errors";
import { Extraction } from "@stowage/archive/extract/extract";
import { select } from "@stowage/archive/walk";
import type { Backup } from "@stowage/backup";
import { counted, StowageError } from "@stowage/base";
import { parseArguments, reportError } from "@stowage/command";
import { letSignalsIn, onTermination } from "@stowage/terminal/cleanup";
import { sweepLeftovers, temporaryName } from "@stowage/terminal/leftovers";
import { assertExpendable } from "@stowage/terminal/output-target";
import { startProgress } from "@stowage/terminal/progress";
import { extractDefinition } from "./definitions.ts";
import { archiveAndPaths, withBackup } from "./opening.ts";

const TURN_INTERVAL_MS = 20;

interface Job {
  readonly archive: string;
  readonly paths: readonly string[];
  readonly destination: string;
  readonly salvage: boolean;
}

/** Returns how many members failed. */
async function extract({ tree }: Backup, { archive, paths, destination, salvage }: Job): Promise<number> {
  const places = select(tree, paths);
  const progress = startProgress("Extracting");
  let failures = 0;
  let nextTurn = 0;
  const extraction = new Extraction(tree, destination, {
    salvage,
    temporaryName: temporaryName(),
    onExistingFolder: sweepLeftovers,
    beforeReplacing(path: Buffer): void {
      assertExpendable({ kind: "file", path: path.toString(), existing: lstatSync(path, { bigint: true }) }, "it", [
        archive,
      ]);
    },
    onFailure(error: Error): void {
      failures++;
      progress.finish();
      reportError(error);
    },
    onProgress(done: number, total: number): Promise<void> | undefined {
      if (performance.now() < nextTurn) return undefined;
      nextTurn = performance.now() + TURN_INTERVAL_MS;
      progress.update(done, total);
      return letSignalsIn();
    },
  });
  const withdraw = onTermination(() => extraction.discardUnfinished());
  try {
    await extraction.run(places);
    return failures;
  } finally {
    withdraw();
    progress.finish();
  }
}

export async function run(args: readonly string[]): Promise<void> {
  const { values, positionals } = parseArguments(extractDefinition, args);
  const [archive, paths] = archiveAndPaths(extractDefinition, positionals);
  const job = { archive, paths, destination: values.directory ?? ".", salvage: values.salvage };
  await withBackup(archive, values, async (backup) => {
    const failures = await extract(backup, job);
    const isIncomplete = backup.losses.length > 0 || backup.warnings.some(isAboutLeftOutMember);
    if (failures === 0 && (paths.length > 0 || !isIncomplete)) return;
    const what = failures > 0 && !isIncomplete ? counted(failures, "member") : "what is listed above";
    throw new StowageError("incomplete", `everything was extracted but for ${what}`);
  });
}
