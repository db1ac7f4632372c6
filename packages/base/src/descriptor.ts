import { readSync, writeSync } from "node:fs";
import { errorCode } from "./errors.ts";

/** Another process may have made a shared pipe or terminal non-blocking, and Node has no poll(). */
function whenReady(transfer: () => number): number {
  for (let delay = 0.1; ; delay = Math.min(delay * 2, 20)) {
    try {
      return transfer();
    } catch (error) {
      if (errorCode(error) !== "EAGAIN" && errorCode(error) !== "EINTR") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, delay);
    }
  }
}

/** Writes everything, and blocks the thread until it has. */
export function writeAllSync(descriptor: number, data: Uint8Array | string): void {
  const bytes = typeof data === "string" ? Buffer.from(data) : data;
  for (let done = 0; done < bytes.length; ) done += whenReady(() => writeSync(descriptor, bytes, done));
}

/** Blocks the thread until some bytes arrive, and returns how many: 0 at the end. */
export function readSomeSync(descriptor: number, into: Uint8Array): number {
  try {
    return whenReady(() => readSync(descriptor, into));
  } catch (error) {
    // Windows reports the end of a pipe as an error.
    if (errorCode(error) === "EOF") return 0;
    throw error;
  }
}

/** Runs a read or write in the thread pool, pausing between tries where the descriptor is non-blocking. */
export async function transferWhenReady(
  start: (done: (error: Error | null, count: number) => void) => void,
  pauseMilliseconds: (attempt: number) => number,
): Promise<number> {
  for (let attempt = 0; ; attempt++) {
    try {
      return await new Promise<number>((resolve, reject) => {
        start((error, count) => (error ? reject(error) : resolve(count)));
      });
    } catch (error) {
      if (errorCode(error) !== "EAGAIN") throw error;
      await new Promise((resolve) => setTimeout(resolve, pauseMilliseconds(attempt)));
    }
  }
}
