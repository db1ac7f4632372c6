import { formatSize } from "@stowage/base/printable";
import createLzma from "node-liblzma/wasm/liblzma.js";
import wasmBinary from "node-liblzma/wasm/liblzma.wasm?bytes";
import { damaged, unsupported } from "./errors.ts";
import { MAX_XZ_MEMORY } from "./limits.ts";

const BUFFER_SIZE = 128 << 10;
/** `lzma_stream` in 32-bit words, with room to spare. */
const STREAM = { nextIn: 0, availIn: 1, nextOut: 4, availOut: 5, words: 64 } as const;
const RESULT = { ok: 0, end: 1, noMemory: 5, memoryLimit: 6, options: 8 } as const;
const LZMA_RUN = 0;

interface Liblzma {
  readonly HEAPU8: Uint8Array;
  readonly HEAPU32: Uint32Array;
  _malloc(size: number): number;
  _lzma_stream_decoder(stream: number, memoryLimit: bigint, flags: number): number;
  _lzma_code(stream: number, action: number): number;
}

function failure(result: number): Error {
  if (result === RESULT.noMemory || result === RESULT.memoryLimit) {
    return unsupported("xz", `needs memory past the limit of ${formatSize(MAX_XZ_MEMORY)}`);
  }
  if (result === RESULT.options) return unsupported("xz", "uses a filter or option that is not supported");
  return damaged("xz", "it is not valid, or its checksum is wrong");
}

/** liblzma's stream decoder, in an instance of its own, whose memory goes when the decoder is dropped. */
export class XzDecoder {
  readonly #lib: Liblzma;
  readonly #stream: number;
  readonly #input: number;
  readonly #output: number;

  static async create(): Promise<XzDecoder> {
    return new XzDecoder(await createLzma({ wasmBinary, locateFile: (name: string): string => name }));
  }

  private constructor(lib: Liblzma) {
    this.#lib = lib;
    this.#stream = lib._malloc(STREAM.words * 4 + 2 * BUFFER_SIZE);
    this.#input = this.#stream + STREAM.words * 4;
    this.#output = this.#input + BUFFER_SIZE;
    lib.HEAPU8.fill(0, this.#stream, this.#input);
  }

  reset(): void {
    const result = this.#lib._lzma_stream_decoder(this.#stream, BigInt(MAX_XZ_MEMORY), 0);
    if (result !== RESULT.ok) throw failure(result);
  }

  /** Yields all the output that `bytes` complete. Returns whether the stream has ended. */
  *feed(bytes: Uint8Array): Generator<Uint8Array, boolean> {
    const lib = this.#lib;
    const fields = this.#stream / 4;
    for (let used = 0, full = false; used < bytes.length || full; ) {
      const part = bytes.subarray(used, used + BUFFER_SIZE);
      lib.HEAPU8.set(part, this.#input);
      lib.HEAPU32.set([this.#input, part.length], fields + STREAM.nextIn);
      lib.HEAPU32.set([this.#output, BUFFER_SIZE], fields + STREAM.nextOut);
      const result = lib._lzma_code(this.#stream, LZMA_RUN);
      if (result !== RESULT.ok && result !== RESULT.end) throw failure(result);
      used += part.length - (lib.HEAPU32[fields + STREAM.availIn] as number);
      const produced = BUFFER_SIZE - (lib.HEAPU32[fields + STREAM.availOut] as number);
      full = produced === BUFFER_SIZE;
      yield lib.HEAPU8.subarray(this.#output, this.#output + produced);
      if (result === RESULT.end) return true;
    }
    return false;
  }
}
