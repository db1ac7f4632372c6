import type { Stanza } from "@stowage/format";

export type { Header, Stanza } from "@stowage/format";

export const FILE_KEY_SIZE = 16;
export const POST_QUANTUM_LABEL = "postquantum";

export interface WrappedKey {
  readonly stanzas: readonly Stanza[];
  /** All recipients of one file must give the same set of labels. */
  readonly labels?: readonly string[] | undefined;
}

/** Someone that a file is encrypted to. */
export interface Recipient {
  /** Must not keep or change `fileKey`. */
  wrap(fileKey: Uint8Array): Promise<WrappedKey>;
}

/** A key that may open a file. */
export interface Identity {
  /** The file key, which the caller wipes, or undefined for "not mine". An error ends the search. */
  unwrap(stanzas: readonly Stanza[]): Promise<Uint8Array | undefined>;
}

/** Bytes in pieces. Each piece may be used until the next one is asked for. */
export type ByteStream = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
