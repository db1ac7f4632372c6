import { ARMOR_LINE_BYTES } from "@stowage/format";
import { CHUNK_SIZE, SEALED_CHUNK_SIZE } from "../stream.ts";

export const BATCH_CHUNKS = 8;

/** What the threads need to know of a stream. It never changes, and is copied to each. */
export interface Job {
  readonly direction: "encrypt" | "decrypt";
  readonly input: number;
  readonly output: number;
  /** Whether a read may wait for ever, as one from a pipe does. */
  readonly inputMayStall: boolean;
  /** The first chunk that the threads take on. */
  readonly firstChunk: number;
  /** For armored ciphertext: the length of a line, and how many bytes of its line come before the first chunk. */
  readonly armor?: { readonly stride: number; readonly phase: number } | undefined;
}

/** How many bytes of its armor line come before a chunk. */
export function phaseAt(job: Job, chunk: number): number {
  return job.armor ? (job.armor.phase + (chunk - job.firstChunk) * SEALED_CHUNK_SIZE) % ARMOR_LINE_BYTES : 0;
}

/**
 * The input for `count` chunks from `chunk` on: how much of it they need, and where the next batch starts. Plaintext
 * needs a byte more, which shows that no chunk is the last. An armor line may belong to two batches.
 */
export function inputSpan(job: Job, chunk: number, count: number): { needed: number; advance: number } {
  if (job.direction === "encrypt") return { needed: count * CHUNK_SIZE + 1, advance: count * CHUNK_SIZE };
  const size = count * SEALED_CHUNK_SIZE;
  if (job.armor === undefined) return { needed: size, advance: size };
  const lines = (phaseAt(job, chunk) + size) / ARMOR_LINE_BYTES;
  return { needed: Math.ceil(lines) * job.armor.stride, advance: Math.floor(lines) * job.armor.stride };
}

/** How many chunks this much input holds, up to a batch. */
export function chunksWithin(job: Job, chunk: number, inputLength: number): number {
  let count = BATCH_CHUNKS;
  while (count > 0 && inputSpan(job, chunk, count).needed > inputLength) count--;
  return count;
}
