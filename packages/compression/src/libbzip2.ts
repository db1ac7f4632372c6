import wasmBinary from "bzip2-wasm/bzip2-1.0.8/bzip2.wasm?bytes";
import { growMemory, instantiate, type WasmMemory } from "./wasm.ts";

/** A block has at most 900,000 symbols of at most 20 bits, and its tables. */
export const LARGEST_BLOCK = 2_400_000;
/** Five symbols can stand for a run of 259 bytes. */
const LARGEST_OUTPUT = (900_000 / 5) * 259;

interface Libbzip2 {
  readonly memory: WasmMemory;
  emscripten_stack_init(): void;
  __wasm_call_ctors(): void;
  malloc(size: number): number;
  BZ2_bzBuffToBuffDecompress(...args: [to: number, size: number, from: number, length: number, 0, 0]): number;
}

/** Gives the output of a whole stream of one block, or undefined if it is damaged. */
export type Bunzip = (stream: Uint8Array) => Uint8Array | undefined;

/** The package's own loader would read the module from its folder at run time. */
export async function createBunzip(): Promise<Bunzip> {
  const refuse = (): never => {
    throw new Error("libbzip2 failed an internal check");
  };
  const heap = (): Buffer => Buffer.from(lib.memory.buffer);
  const lib: Libbzip2 = await instantiate(wasmBinary, {
    env: {
      exit: refuse,
      emscripten_memcpy_big: (to: number, from: number, length: number) => heap().copyWithin(to, from, from + length),
      emscripten_resize_heap: (size: number) => growMemory(lib.memory, size),
    },
    wasi_snapshot_preview1: { fd_close: refuse, fd_seek: refuse, fd_write: refuse },
  });
  lib.emscripten_stack_init();
  lib.__wasm_call_ctors();
  // Memory that is never touched costs nothing.
  const [size, input, output] = [lib.malloc(4), lib.malloc(LARGEST_BLOCK + 32), lib.malloc(LARGEST_OUTPUT)];
  return (stream: Uint8Array): Uint8Array | undefined => {
    heap().set(stream, input);
    heap().writeUInt32LE(LARGEST_OUTPUT, size);
    if (lib.BZ2_bzBuffToBuffDecompress(output, size, input, stream.length, 0, 0) !== 0) return undefined;
    return Buffer.from(heap().subarray(output, output + heap().readUInt32LE(size)));
  };
}
