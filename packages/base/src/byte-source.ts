/** Bytes that can be read at any offset, though their length may not be known yet. */
export interface ByteReader {
  /** Shorter than `length` only at the end. The result stays valid, and the caller must not change it. */
  read(offset: number, length: number): Promise<Uint8Array>;
  /** Like `read`, into the caller's memory, which saves an allocation. Returns how many bytes it filled. */
  readInto?(target: Uint8Array, offset: number): Promise<number>;
}

/** A file, a URL, armor, an age payload or a decompressed stream. Closing one closes what lies under it. */
export interface ByteSource extends ByteReader {
  readonly size: number;
  close(): Promise<void>;
}

export function memorySource(bytes: Uint8Array): ByteSource {
  return {
    size: bytes.length,
    read: async (offset: number, length: number): Promise<Uint8Array> => bytes.subarray(offset, offset + length),
    close: async (): Promise<void> => {},
  };
}

/** Reads from `start` up to `end`, or to the end of the reader, piece by piece. */
export async function* readRange(
  reader: ByteReader,
  start: number = 0,
  end: number = Number.POSITIVE_INFINITY,
  pieceSize: number = 1 << 20,
): AsyncGenerator<Uint8Array> {
  for (let offset = start; offset < end; ) {
    const piece = await reader.read(offset, Math.min(pieceSize, end - offset));
    if (piece.length === 0) return;
    offset += piece.length;
    yield piece;
  }
}
