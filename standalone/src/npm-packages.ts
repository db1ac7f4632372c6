import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, realpathSync, renameSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { root } from "../../scripts/build/executables.ts";

export interface Manifest {
  readonly version: string;
  readonly dependencies?: Readonly<Record<string, string>>;
}

export function manifestIn(folder: string): Manifest {
  return JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
}

/** The folder of a package as `from` would find it, if it is installed. */
export function installedPackage(name: string, from: string): string | undefined {
  const places = createRequire(join(from, "package.json")).resolve.paths(name) ?? [];
  const folder = places.map((place) => join(place, name)).find((candidate) => existsSync(candidate));
  return folder && realpathSync(folder);
}

/** The installed copy of a package, or else one downloaded into .tools/: installs leave out other platforms' packages. */
export function obtainPackage(name: string, version: string, from: string): string {
  const installed = installedPackage(name, from);
  if (installed && manifestIn(installed).version === version) return installed;
  const downloads = join(root, ".tools", "downloads");
  const folder = join(downloads, `${name.replace("/", "-")}-${version}`);
  if (!existsSync(folder)) {
    mkdirSync(downloads, { recursive: true });
    const tarball = execFileSync("npm", ["pack", "--silent", `${name}@${version}`], {
      cwd: downloads,
      encoding: "utf8",
    });
    execFileSync("tar", ["-xzf", tarball.trim()], { cwd: downloads });
    renameSync(join(downloads, "package"), folder);
  }
  return folder;
}
