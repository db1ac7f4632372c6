import {
  ZStream,
  zlibInflate,
  zlibInflateEnd,
  zlibInflateInit2,
  zlibInflateReset,
  zlibInflateSetDictionary,
} from "pako";
import { type InflateResult, type Inflater, RAW_WINDOW_BITS } from "./inflater.ts";

export class PortableInflater implements Inflater {
  readonly #stream = new ZStream();

  constructor() {
    zlibInflateInit2(this.#stream, RAW_WINDOW_BITS);
  }

  restart(bitCount: number, bits: number, window: Uint8Array): void {
    zlibInflateReset(this.#stream);
    // This is all that inflatePrime does, which pako leaves out.
    this.#stream.state.bits = bitCount;
    this.#stream.state.hold = bits;
    if (window.length > 0) zlibInflateSetDictionary(this.#stream, window);
  }

  inflate(input: Uint8Array, output: Uint8Array<ArrayBuffer>, flush: number): InflateResult {
    const stream = this.#stream;
    Object.assign(stream, { input, next_in: 0, avail_in: input.length, output, next_out: 0, avail_out: output.length });
    const status = zlibInflate(stream, flush as Parameters<typeof zlibInflate>[1]);
    return { status, consumed: stream.next_in, produced: stream.next_out, position: stream.data_type };
  }

  close(): void {
    zlibInflateEnd(this.#stream);
  }
}
