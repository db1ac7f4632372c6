import { asBuffer } from "@stowage/base";

export const LINE_FEED = 0x0a;

/** Cuts bytes that arrive in pieces into Latin-1 lines. */
export class LineReader {
  /** The start of a line whose end has not arrived. */
  partial: string = "";
  readonly #maxLength: number;
  readonly #tooLong: () => Error;

  constructor(maxLength: number, tooLong: () => Error) {
    this.#maxLength = maxLength;
    this.#tooLong = tooLong;
  }

  /** Reads from `start` through the next line feed. `line` lacks that, and is undefined if the bytes ran out first. */
  read(bytes: Uint8Array, start: number): { line: string | undefined; next: number } {
    const buffer = asBuffer(bytes);
    const found = buffer.indexOf(LINE_FEED, start);
    const end = found < 0 ? buffer.length : found;
    if (this.partial.length + end - start > this.#maxLength) throw this.#tooLong();
    const text = this.partial + buffer.toString("latin1", start, end);
    this.partial = found < 0 ? text : "";
    return found < 0 ? { line: undefined, next: end } : { line: text, next: end + 1 };
  }
}
