import { cpSync } from "node:fs";
import { join, relative } from "node:path";
import { root } from "../../scripts/build/executables.ts";
import { ADDON_FOLDER } from "../../scripts/launcher/chunks.ts";
import { installedPackage, manifestIn, obtainPackage } from "./npm-packages.ts";
import type { Target } from "./targets.ts";

const NOT_NEEDED_TO_RUN = /^(node_modules|doc|vendor|lib\/native|test|example)\b|\.(c|cc|h|hh|inc|S|asm|md)$/;

function copyPackage(name: string, source: string, modules: string): void {
  const filter = (path: string): boolean => !NOT_NEEDED_TO_RUN.test(relative(source, path));
  cpSync(source, join(modules, name), { recursive: true, filter });
}

function copyWithDependencies(name: string, from: string, modules: string): string {
  const source = installedPackage(name, from);
  if (!source) throw new Error(`${name} is not installed. Run ./scripts/setup.`);
  copyPackage(name, source, modules);
  for (const dependency of Object.keys(manifestIn(source).dependencies ?? {})) {
    // fuse-native only loads this one's parts for other systems to configure them.
    if (!/^fuse-shared-library-(darwin|linux-arm)$/.test(dependency)) copyWithDependencies(dependency, source, modules);
  }
  return source;
}

/** The system can only load an addon from a file, so these stand beside the binary. */
export function copyAddons(target: Target, folder: string): void {
  const modules = join(folder, ADDON_FOLDER, "node_modules");
  const koffi = copyWithDependencies("koffi", root, modules);
  const native = `@koromix/koffi-${target.name}`;
  copyPackage(native, obtainPackage(native, manifestIn(koffi).version, koffi), modules);
  if (target.name === "linux-x64") copyWithDependencies("fuse-native", root, modules);
}
