import { spawn } from "node:child_process";
import { createCipheriv } from "node:crypto";
import { appendFileSync, existsSync, mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { type Environment, shell, timeProgram } from "./measure.ts";
import { type Context, MIB } from "./types.ts";

/** Incompressible data that is the same on every run. */
export function writeData(path: string, size: number): void {
  const cipher = createCipheriv("aes-128-ctr", Buffer.alloc(16), Buffer.alloc(16));
  const zeros = Buffer.alloc(4 * MIB);
  writeFileSync(path, "");
  for (let left = size; left > 0; left -= zeros.length) appendFileSync(path, cipher.update(zeros.subarray(0, left)));
}

/** Writes an X25519 identity to "key" in the folder, and returns its recipient. */
export function makeIdentity(folder: string): string {
  return shell("stowage-keygen -o key && stowage-keygen -y key", { cwd: folder }).output.trim();
}

/** Starts a private ssh-agent with new Ed25519 keys, whose comments are "key-1" and on. */
export async function startAgent(context: Context, keyCount: number): Promise<Environment> {
  const cwd = mkdtempSync(join(context.folder, "agent-"));
  const env = { SSH_AUTH_SOCK: join(cwd, "socket") };
  const agent = spawn("ssh-agent", ["-D", "-a", env.SSH_AUTH_SOCK], { stdio: "ignore" });
  agent.on("error", () => {});
  context.defer(() => agent.kill());
  const names = Array.from({ length: keyCount }, (_, index) => `key-${index + 1}`);
  for (const name of names)
    timeProgram("ssh-keygen", ["-q", "-t", "ed25519", "-N", "", "-C", name, "-f", name], { cwd });
  for (let tries = 0; tries < 500 && !existsSync(env.SSH_AUTH_SOCK); tries++) await setTimeout(10);
  timeProgram("ssh-add", names, { cwd, env });
  return env;
}
