import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { run, runOk, start, tempFolder, vectorKey } from "@stowage/testkit";

export const key = vectorKey("ed25519");

const withKey = (command, args) => [
  command,
  ...(command === "pack" ? ["-R", `${key.path}.pub`] : ["-i", key.path]),
  ...args,
];

export const stowage = (command, args, options) => run("stowage", withKey(command, args), options);

export const startStowage = (command, args, options) => start("stowage", withKey(command, args), options);

/** The path of a file from stock age, after `change` has had its bytes. */
export async function encrypted(input, change = (bytes) => bytes) {
  const path = join(tempFolder(), "backup.age");
  writeFileSync(path, change((await runOk("age", ["-R", `${key.path}.pub`], { input })).stdout));
  return path;
}
