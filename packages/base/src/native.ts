import { createRequire } from "node:module";

export type NativeName = "koffi" | "fuse-native";

/** Loads an optional addon, and throws where it is missing or does not run. `from` is the caller's import.meta.url. */
export function loadNative<Addon>(name: NativeName, from: string): Addon {
  return createRequire(from)(name) as Addon;
}
