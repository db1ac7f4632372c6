import { type BulkCipher, fastestCipher } from "@stowage/crypto";
import { ARMOR_LINE_BYTES, decodeArmorLines, encodeArmorLines, LF_STRIDE } from "@stowage/format";
import { CHUNK_SIZE, chunkNonce, SEALED_CHUNK_SIZE } from "../stream.ts";
import { inputSpan, type Job, phaseAt } from "./job.ts";
import { BATCH_CAPACITY, type Ring, type Slot } from "./ring.ts";

/** Turns a batch's input into its output. It knows only whole, good chunks that are not the last. */
export class BatchCoder {
  readonly #job: Job;
  readonly #ring: Ring;
  readonly #cipher: BulkCipher;
  /** Ciphertext on its way to or from armor. */
  readonly #binary: Uint8Array = Buffer.allocUnsafeSlow(BATCH_CAPACITY);

  constructor(job: Job, ring: Ring) {
    this.#job = job;
    this.#ring = ring;
    this.#cipher = fastestCipher(ring.key);
  }

  /** False where the batch holds anything else. */
  process(slot: Slot): boolean {
    if (this.#job.direction === "decrypt") return this.#decrypt(slot);
    this.#encrypt(slot);
    return true;
  }

  /** What to write for a batch. To be called in order, since armor lines run from one batch into the next. */
  finish(slot: Slot): Uint8Array {
    const output = slot.output.subarray(0, slot.outputLength.value);
    if (this.#job.direction === "decrypt" || this.#job.armor === undefined) return output;
    const { openLine } = this.#ring;
    const phase = phaseAt(this.#job, slot.firstChunk.value);
    openLine.set(slot.head.subarray(0, ARMOR_LINE_BYTES - phase), phase);
    encodeArmorLines(openLine, output);
    openLine.set(slot.tail);
    return output;
  }

  #encrypt(slot: Slot): void {
    const first = slot.firstChunk.value;
    const count = slot.chunkCount.value;
    const sealed = (this.#job.armor ? this.#binary : slot.output).subarray(0, count * SEALED_CHUNK_SIZE);
    for (let index = 0; index < count; index++) {
      const chunk = slot.input.subarray(index * CHUNK_SIZE, (index + 1) * CHUNK_SIZE);
      this.#cipher.seal(chunkNonce(first + index, false), chunk, sealed.subarray(index * SEALED_CHUNK_SIZE));
    }
    slot.outputLength.value = this.#job.armor ? this.#armor(slot, sealed) : sealed.length;
  }

  /** Leaves room for the first line, which `finish` writes. */
  #armor(slot: Slot, sealed: Uint8Array): number {
    const first = slot.firstChunk.value;
    const start = ARMOR_LINE_BYTES - phaseAt(this.#job, first);
    const end = sealed.length - phaseAt(this.#job, first + slot.chunkCount.value);
    slot.head.set(sealed.subarray(0, start));
    slot.tail.set(sealed.subarray(end));
    return LF_STRIDE + encodeArmorLines(sealed.subarray(start, end), slot.output.subarray(LF_STRIDE));
  }

  #decrypt(slot: Slot): boolean {
    const first = slot.firstChunk.value;
    const count = slot.chunkCount.value;
    let sealed = slot.input.subarray(0, inputSpan(this.#job, first, count).needed);
    if (this.#job.armor) {
      if (!decodeArmorLines(sealed, this.#binary, this.#job.armor.stride)) return false;
      sealed = this.#binary.subarray(phaseAt(this.#job, first));
    }
    for (let index = 0; index < count; index++) {
      const chunk = sealed.subarray(index * SEALED_CHUNK_SIZE, (index + 1) * SEALED_CHUNK_SIZE);
      const target = slot.output.subarray(index * CHUNK_SIZE);
      if (!this.#cipher.open(chunkNonce(first + index, false), chunk, target)) return false;
    }
    slot.outputLength.value = count * CHUNK_SIZE;
    return true;
  }
}
