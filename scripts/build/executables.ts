import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const root: string = fileURLToPath(new URL("../..", import.meta.url));
export const dist: string = join(root, "dist");

/** Each executable, and the folder that holds its src/main.ts and src/definition.ts. */
export const EXECUTABLES: Readonly<Record<string, string>> = {
  stowage: "apps/cli",
  "stowage-keygen": "apps/keygen",
  "stowage-mount": "apps/mount",
  "age-plugin-sshagent": "plugins/sshagent",
};
