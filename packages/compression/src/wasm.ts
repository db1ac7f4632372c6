/** The little of the WebAssembly API that is used here. Node's type declarations leave it out. */
export interface WasmMemory {
  readonly buffer: ArrayBuffer;
  grow(pages: number): number;
}

export interface WasmInstance<Exports> {
  readonly instance: { readonly exports: Exports };
}

declare const WebAssembly: { instantiate(bytes: Uint8Array, imports: object): Promise<WasmInstance<unknown>> };

export async function instantiate<Exports>(bytes: Uint8Array, imports: object): Promise<Exports> {
  return (await WebAssembly.instantiate(bytes, imports)).instance.exports as Exports;
}

const WASM_PAGE = 65536;

/** What Emscripten's malloc calls, as `emscripten_resize_heap`. */
export function growMemory(memory: WasmMemory, size: number): boolean {
  try {
    memory.grow(Math.ceil(((size >>> 0) - memory.buffer.byteLength) / WASM_PAGE));
    return true;
  } catch {
    return false;
  }
}
