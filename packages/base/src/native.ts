export type NativeName = "koffi" | "fuse-native";

/** Whether this runs in a standalone binary, where the executable is Node itself. */
export function isStandalone(): boolean {
  return process.getBuiltinModule("node:sea").isSea();
}

/** Loads an optional addon, and throws where it is missing or does not run. `from` is the caller's import.meta.url. */
export function loadNative<Addon>(name: NativeName, from: string): Addon {
  // A binary can be copied anywhere, so it must not search the folders above it, where others may write.
  const specifier = isStandalone() ? `./node_modules/${name}` : name;
  return process.getBuiltinModule("node:module").createRequire(from)(specifier) as Addon;
}
