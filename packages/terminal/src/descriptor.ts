import { fstatSync, read, statSync } from "node:fs";
import { transferWhenReady } from "@stowage/base/descriptor";
import { errorCode } from "@stowage/base/errors";

const MAX_PAUSE_MS = 20;

/** node:tty brings in the stream and socket modules, so it is loaded only for what could be a terminal. */
export function isTerminal(descriptor: number): boolean {
  try {
    if (process.platform !== "win32") {
      const status = fstatSync(descriptor);
      if (!status.isCharacterDevice() || status.rdev === statSync("/dev/null").rdev) return false;
    }
  } catch {
    return false;
  }
  return process.getBuiltinModule("node:tty").isatty(descriptor);
}

/** One read from a pipe, socket or device, during which signals are still handled. Zero means the end. */
export async function readWaiting(descriptor: number, into: Uint8Array): Promise<number> {
  try {
    return await transferWhenReady(
      (done) => read(descriptor, into, 0, into.length, null, done),
      (attempt) => Math.min(attempt, MAX_PAUSE_MS),
    );
  } catch (error) {
    // Windows reports the end of a pipe as an error.
    if (errorCode(error) === "EOF") return 0;
    throw error;
  }
}

/** The descriptor that a path such as /dev/stdout or /dev/fd/3 stands for. */
export function namedDescriptor(path: string): number | undefined {
  const standard = ["/dev/stdin", "/dev/stdout", "/dev/stderr"].indexOf(path);
  if (standard >= 0) return standard;
  const number = new RegExp(`^/(?:dev|proc/self|proc/${process.pid})/fd/(\\d+)$`).exec(path)?.[1];
  return number === undefined ? undefined : Number(number);
}
