import { readdirSync, readFileSync, realpathSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { binFolder, findPrograms, tempFolder, vectorKey, vectorPath } from "@stowage/testkit";

export const edKey = vectorKey("ed25519");
export const rsaKey = vectorKey("rsa");
export const ED = "SHA256:0aPsRrR6J8MLjlHUJwetgWeqhgDvv35Sy76wDM9BpXg";
export const RSA = "SHA256:3qfhdAqOWdjS4N/cBhiwW5nnqiBCPQgsoCTYKW2Dn50";

const manifest = JSON.parse(readFileSync(vectorPath("agent", "manifest.json"), "utf8"));
const samples = manifest.files
  .filter(({ format }) => format !== "sshagent")
  .map((entry) => ({ ...entry, path: vectorPath("agent", "files", entry.file) }));

export function sample(file: string) {
  return samples.find((entry) => entry.file === file);
}

/** A link to stowage with this name. */
export function linkNamed(name: string): string {
  const path = join(tempFolder(), name);
  symlinkSync(join(binFolder, "stowage"), path);
  return path;
}

/** The real tool, where it is on PATH. */
export function peer(name: string): string | undefined {
  return findPrograms(name).find((path) => !realpathSync(path).endsWith("stowage"));
}

export function listing(folder: string): string[] {
  return readdirSync(folder).sort();
}
