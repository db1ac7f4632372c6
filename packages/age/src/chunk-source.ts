import { type ByteSource, concatBytes, wipe } from "@stowage/base";
import { type BulkCipher, bulkCipher, TAG_SIZE } from "@stowage/crypto";
import { DamagedChunkError, truncatedError } from "./errors.ts";
import { CHUNK_SIZE, chunkNonce, plaintextSize, SEALED_CHUNK_SIZE } from "./stream.ts";

const CACHED_CHUNKS = 64;
const CHUNKS_PER_READ = 16;

/** The plaintext of a STREAM, at any offset. A read that touches a bad chunk throws a DamagedChunkError. */
export class ChunkSource implements ByteSource {
  size: number = 0;
  /** False only in salvage: the last chunk is missing or damaged, and `size` covers the whole chunks before it. */
  complete: boolean = false;
  /** The tag of the last chunk. Empty unless `complete`. */
  lastTag: Uint8Array = new Uint8Array(0);
  readonly #source: ByteSource;
  readonly #start: number;
  readonly #key: Uint8Array;
  readonly #cipher: BulkCipher;
  /** Least recently used first. */
  readonly #cache = new Map<number, Uint8Array>();
  #newest: number = -1;

  /** The chunks begin at `start`. Takes over `key`, which `close` wipes. Call `measure` before reading. */
  constructor(source: ByteSource, start: number, key: Uint8Array) {
    this.#source = source;
    this.#start = start;
    this.#key = key;
    this.#cipher = bulkCipher(key);
  }

  /** Learns the size, which is trusted only once the last chunk has authenticated as the last. */
  async measure(salvage: boolean): Promise<void> {
    const sealedSize = this.#source.size - this.#start;
    const size = plaintextSize(sealedSize);
    const index = Math.ceil(sealedSize / SEALED_CHUNK_SIZE) - 1;
    if (size !== undefined) {
      const sealed = await this.#readSealed(index, 1);
      const chunk = new Uint8Array(size - index * CHUNK_SIZE);
      if (this.#cipher.open(chunkNonce(index, true), sealed, chunk)) {
        this.size = size;
        this.complete = true;
        this.lastTag = concatBytes(sealed.subarray(-TAG_SIZE));
        this.#remember(index, chunk);
        return;
      }
    }
    if (!salvage) throw size === undefined ? truncatedError() : new DamagedChunkError(index * CHUNK_SIZE, size, true);
    this.size = Math.floor(sealedSize / SEALED_CHUNK_SIZE) * CHUNK_SIZE;
  }

  async read(offset: number, length: number): Promise<Uint8Array> {
    const count = Math.min(length, this.size - offset);
    if (count <= 0) return new Uint8Array(0);
    const index = Math.floor(offset / CHUNK_SIZE);
    const skip = offset - index * CHUNK_SIZE;
    if (skip + count <= CHUNK_SIZE) {
      const chunk = this.#cached(index) ?? this.#openAndRemember(index, await this.#readSealed(index, 1));
      return chunk.subarray(skip, skip + count);
    }
    const bytes = Buffer.allocUnsafeSlow(count);
    await this.readInto(bytes, offset);
    return bytes;
  }

  /** Fills `target`, or as much of it as there is data for, and returns the count. Whole chunks bypass the cache. */
  async readInto(target: Uint8Array, offset: number): Promise<number> {
    const end = Math.min(this.size, offset + target.length);
    const endIndex = Math.ceil(end / CHUNK_SIZE);
    let sealed: Uint8Array = new Uint8Array(0);
    for (let position = offset; position < end; ) {
      const index = Math.floor(position / CHUNK_SIZE);
      const skip = position - index * CHUNK_SIZE;
      const part = target.subarray(position - offset, Math.min(end, (index + 1) * CHUNK_SIZE) - offset);
      let chunk = this.#cached(index);
      if (chunk === undefined) {
        if (sealed.length === 0) sealed = await this.#readSealed(index, Math.min(CHUNKS_PER_READ, endIndex - index));
        const current = sealed.subarray(0, SEALED_CHUNK_SIZE);
        if (part.length === CHUNK_SIZE) this.#open(index, current, part);
        else chunk = this.#openAndRemember(index, current);
      }
      if (chunk) part.set(chunk.subarray(skip, skip + part.length));
      sealed = sealed.subarray(SEALED_CHUNK_SIZE);
      position += part.length;
    }
    return Math.max(0, end - offset);
  }

  async close(): Promise<void> {
    wipe(this.#key);
    this.#cache.clear();
    await this.#source.close();
  }

  #readSealed(index: number, count: number): Promise<Uint8Array> {
    const offset = this.#start + index * SEALED_CHUNK_SIZE;
    return this.#source.read(offset, Math.min(count * SEALED_CHUNK_SIZE, this.#source.size - offset));
  }

  #open(index: number, sealed: Uint8Array, chunk: Uint8Array): void {
    const start = index * CHUNK_SIZE;
    const last = this.complete && start + CHUNK_SIZE >= this.size;
    if (sealed.length === chunk.length + TAG_SIZE) {
      if (this.#cipher.open(chunkNonce(index, last), sealed, chunk)) return;
      // Where junk follows the end, the true last chunk lies anywhere.
      if (!this.complete && this.#cipher.open(chunkNonce(index, true), sealed, chunk)) return;
    }
    throw new DamagedChunkError(start, start + chunk.length, false);
  }

  #openAndRemember(index: number, sealed: Uint8Array): Uint8Array {
    const chunk = Buffer.allocUnsafeSlow(Math.min(CHUNK_SIZE, this.size - index * CHUNK_SIZE));
    this.#open(index, sealed, chunk);
    this.#remember(index, chunk);
    return chunk;
  }

  #cached(index: number): Uint8Array | undefined {
    const chunk = this.#cache.get(index);
    if (chunk && index !== this.#newest) this.#remember(index, chunk);
    return chunk;
  }

  #remember(index: number, chunk: Uint8Array): void {
    this.#cache.delete(index);
    this.#cache.set(index, chunk);
    this.#newest = index;
    if (this.#cache.size > CACHED_CHUNKS) this.#cache.delete(this.#cache.keys().next().value as number);
  }
}

/** Seeks in what `encryptStream` wrote under `key`, from `start` to the end of `source`. */
export async function openSeekableStream(source: ByteSource, key: Uint8Array, start: number = 0): Promise<ChunkSource> {
  const chunks = new ChunkSource(source, start, concatBytes(key));
  await chunks.measure(false);
  return chunks;
}
