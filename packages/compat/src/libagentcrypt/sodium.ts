import type { StateAddress } from "libsodium-wrappers";

export type Sodium = typeof import("libsodium-wrappers").default;

interface Heap {
  readonly HEAPU8: Uint8Array;
  _free(address: number): void;
  _crypto_secretstream_xchacha20poly1305_statebytes(): number;
}

/** libsodium as WebAssembly, compiled on first use. */
export async function loadSodium(): Promise<Sodium> {
  const { default: sodium } = await import("libsodium-wrappers");
  await sodium.ready;
  return sodium;
}

/** A secretstream's state holds its key, and the wrappers neither wipe nor free it. */
export function releaseState(sodium: Sodium, state: StateAddress): void {
  const heap = (sodium as unknown as { libsodium: Heap }).libsodium;
  const address = state as unknown as number;
  heap.HEAPU8.fill(0, address, address + heap._crypto_secretstream_xchacha20poly1305_statebytes());
  heap._free(address);
}
