import { basename, dirname, join } from "node:path";
import { getAsset } from "node:sea";
import { ADDON_FOLDER, runChunks } from "./chunks.ts";

/** Set by the bundler, longest first. */
declare const EXECUTABLE_NAMES: readonly string[];

function executableAt(path: string): string | undefined {
  return EXECUTABLE_NAMES.find((name) => basename(path).startsWith(name));
}

// The four executables are one file, which goes by the name that it was called by, or else by its own.
const executable = executableAt(process.argv0) ?? executableAt(process.execPath) ?? "stowage";

runChunks(
  {
    folder: join(dirname(process.execPath), ADDON_FOLDER),
    source: (name: string): string => getAsset(`${executable}/${name}`, "utf8"),
    codeCache: (): undefined => undefined,
  },
  process.getBuiltinModule,
);
