import { accessSync, constants, existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

export const repositoryRoot: string = fileURLToPath(new URL("../../..", import.meta.url));
export const binFolder: string = join(repositoryRoot, "dist", "bin");

export function vectorPath(...parts: string[]): string {
  return join(repositoryRoot, "test-vectors", ...parts);
}

/** The public age test vectors of C2SP/CCTV, which are kept outside this project. */
export const cctvFolder: string | undefined = [
  process.env.STOWAGE_CCTV,
  join(repositoryRoot, "..", "shared", "vectors", "cctv-age"),
].find((folder) => folder && existsSync(folder));

/** The built executables, then the user's PATH, then where Debian keeps nginx and mount helpers. */
export const testPath: string = [binFolder, process.env.PATH, "/usr/sbin", "/sbin"].join(delimiter);

/** Every program of that name on the tests' PATH, such as both Debian's age and a current one. */
export function findPrograms(name: string): string[] {
  const candidates = new Set(testPath.split(delimiter).map((folder) => join(folder, name)));
  return [...candidates].filter((path) => {
    try {
      accessSync(path, constants.X_OK);
      return true;
    } catch {
      return false;
    }
  });
}

export function hasProgram(name: string): boolean {
  return findPrograms(name).length > 0;
}
