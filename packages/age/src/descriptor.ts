import { type BigIntStats, fstatSync, read, readSync, write, writeSync } from "node:fs";
import { ioError, StowageError, transferWhenReady } from "@stowage/base";

const PIECE_SIZE = 256 << 10;
const retryPause = (): number => 2;

export const READ_ACTION = "read the input";
export const WRITE_ACTION = "write the output";

function status(descriptor: number, action: string): BigIntStats {
  try {
    return fstatSync(descriptor, { bigint: true });
  } catch (error) {
    throw ioError(action, error);
  }
}

/** Reads a descriptor from where it stands. Only a regular file is read on this thread, as it cannot stall. */
export class DescriptorInput implements AsyncIterable<Uint8Array> {
  readonly descriptor: number;
  /** Known for a regular file. */
  readonly size: number | undefined;
  /** How much has been taken from the descriptor, and from the bytes that were read ahead. */
  consumed: number;
  /** Comes before what is still in the descriptor. */
  readonly queue: Uint8Array[];
  ended: boolean = false;
  readonly #modified: bigint;
  readonly #buffer: Uint8Array = Buffer.allocUnsafeSlow(PIECE_SIZE);

  constructor(descriptor: number, prefix: Uint8Array = new Uint8Array(0)) {
    const stats = status(descriptor, READ_ACTION);
    this.descriptor = descriptor;
    this.size = stats.isFile() ? Number(stats.size) : undefined;
    this.#modified = stats.mtimeNs;
    this.queue = prefix.length > 0 ? [prefix] : [];
    this.consumed = prefix.length;
  }

  /** Each piece is valid until the next one is asked for. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array> {
    for (;;) {
      const piece = this.queue.shift() ?? (this.ended ? undefined : await this.#read());
      if (piece === undefined) return;
      yield piece;
    }
  }

  /** Throws if the file was written to. One of size 0 is exempt, as files under /proc claim that size. */
  checkUnchanged(): void {
    if (!this.size) return;
    const stats = status(this.descriptor, READ_ACTION);
    if (Number(stats.size) === this.size && stats.mtimeNs === this.#modified) return;
    throw new StowageError("input-changed", "the input changed while it was being read", {
      hint: "Try again once nothing is writing to it. To take it as it comes, pipe it in with cat.",
    });
  }

  async #read(): Promise<Uint8Array | undefined> {
    let count: number;
    try {
      if (this.size === undefined) {
        count = await transferWhenReady(
          (done) => read(this.descriptor, this.#buffer, 0, PIECE_SIZE, null, done),
          retryPause,
        );
      } else {
        // Gives signal handlers and timers their turn.
        if (this.consumed >= PIECE_SIZE) await new Promise(setImmediate);
        count = readSync(this.descriptor, this.#buffer);
      }
    } catch (error) {
      throw ioError(READ_ACTION, error);
    }
    this.consumed += count;
    this.ended = count === 0;
    return this.ended ? undefined : this.#buffer.subarray(0, count);
  }
}

export class DescriptorOutput {
  readonly descriptor: number;
  readonly isFile: boolean;

  constructor(descriptor: number) {
    this.descriptor = descriptor;
    this.isFile = status(descriptor, WRITE_ACTION).isFile();
  }

  async write(bytes: Uint8Array): Promise<void> {
    try {
      for (let offset = 0; offset < bytes.length; ) {
        offset += this.isFile
          ? writeSync(this.descriptor, bytes, offset)
          : await transferWhenReady(
              (done) => write(this.descriptor, bytes, offset, bytes.length - offset, null, done),
              retryPause,
            );
      }
    } catch (error) {
      throw ioError(WRITE_ACTION, error);
    }
  }
}
