import { concatBytes, wipe } from "@stowage/base";
import { bulkCipher } from "@stowage/crypto";
import { ARMOR_LINE_BYTES, ArmorDecoder, ArmorEncoder, encodeArmorLines, LF_STRIDE } from "@stowage/format";
import { type Identities, startDecryption } from "./decrypt.ts";
import { DescriptorInput, DescriptorOutput } from "./descriptor.ts";
import { type EncryptOptions, startEncryption } from "./encrypt.ts";
import { PARALLEL_FROM_BYTES } from "./limits.ts";
import type { Handback, Handover, Transfer } from "./parallel/run.ts";
import { CiphertextReader } from "./reader.ts";
import { StreamDecryptor, StreamEncryptor } from "./stream.ts";
import type { Recipient } from "./types.ts";

export interface FileOptions {
  /** Bytes that were already read from `input`, and come first. */
  readonly prefix?: Uint8Array | undefined;
  /** Called with the number of input bytes read so far. */
  readonly onProgress?: ((bytesRead: number) => void) | undefined;
  /** Threads to use whatever the size, or 0 for the serial path. By default, one a core for a large input. */
  readonly threads?: number | undefined;
}

function wantsParallel({ source, threads }: Transfer): boolean {
  if (source.queue.length > 0 || source.ended) return false;
  return threads === undefined ? Math.max(source.size ?? 0, source.consumed) >= PARALLEL_FROM_BYTES : threads > 0;
}

async function handOver(transfer: Transfer, handover: Handover): Promise<Handback | undefined> {
  return (await import("./parallel/run.ts")).runParallel(transfer, handover);
}

async function encryptChunks(transfer: Transfer, preamble: Uint8Array, armor: ArmorEncoder | undefined): Promise<void> {
  const { source, sink, key, onProgress } = transfer;
  const write = (bytes: Uint8Array): Promise<void> => sink.write(armor ? armor.push(bytes) : bytes);
  let stream = new StreamEncryptor(bulkCipher(key));
  let handedOver = false;
  await write(preamble);
  for await (const piece of source) {
    for (const sealed of stream.push(piece)) await write(sealed);
    onProgress?.(source.consumed);
    if (handedOver || !wantsParallel(transfer)) continue;
    handedOver = true;
    const handback = await handOver(transfer, {
      direction: "encrypt",
      firstChunk: stream.index,
      carry: stream.pending,
      armor: armor && { stride: LF_STRIDE, phase: armor.pending.length },
      openLine: armor?.pending,
    });
    if (handback === undefined) continue;
    stream = new StreamEncryptor(bulkCipher(key), handback.nextChunk);
    if (armor) armor.pending = handback.openLine;
  }
  // Before the last chunk, so that a mix of two versions never passes for a whole file.
  source.checkUnchanged();
  await write(stream.end());
  if (armor) await sink.write(armor.end());
}

/** Encrypts from where one descriptor stands to another, and closes neither. Large inputs use several threads. */
export async function encryptFile(
  input: number,
  output: number,
  recipients: readonly Recipient[],
  { armor, prefix, onProgress, threads }: EncryptOptions & FileOptions = {},
): Promise<void> {
  const { preamble, key } = await startEncryption(recipients);
  try {
    const source = new DescriptorInput(input, prefix);
    const transfer = { source, sink: new DescriptorOutput(output), key, onProgress, threads };
    await encryptChunks(transfer, preamble, armor ? new ArmorEncoder() : undefined);
  } finally {
    wipe(key);
  }
}

/** Undefined where the serial path is at no point that the threads could start from. */
function decryptionHandover(chunks: CiphertextReader, stream: StreamDecryptor): Handover | undefined {
  const { index: firstChunk, pending } = stream;
  if (stream.finished || !chunks.drained) return undefined;
  if (chunks.armor === undefined) return { direction: "decrypt", firstChunk, carry: pending };
  if (chunks.armor.position === undefined) return undefined;
  // The threads take text, so the start of the chunk goes back into lines, the first filled up with zeros.
  const { stride, partial } = chunks.armor.position;
  const lines = Math.ceil(pending.length / ARMOR_LINE_BYTES);
  const phase = lines * ARMOR_LINE_BYTES - pending.length;
  const text = new Uint8Array(lines * stride);
  encodeArmorLines(concatBytes(new Uint8Array(phase), pending), text, stride);
  const carry = concatBytes(text, Buffer.from(partial, "latin1"));
  return { direction: "decrypt", firstChunk, carry, armor: { stride, phase } };
}

async function decryptChunks(transfer: Transfer, reader: CiphertextReader): Promise<void> {
  const { source, sink, key, onProgress } = transfer;
  let chunks = reader;
  let stream = new StreamDecryptor(bulkCipher(key));
  let handedOver = false;
  for (let piece = await chunks.next(); piece; piece = await chunks.next()) {
    for (const plaintext of stream.push(piece)) await sink.write(plaintext);
    onProgress?.(source.consumed);
    const handover = !handedOver && wantsParallel(transfer) ? decryptionHandover(chunks, stream) : undefined;
    if (handover === undefined) continue;
    handedOver = true;
    const handback = await handOver(transfer, handover);
    if (handback === undefined) continue;
    stream = new StreamDecryptor(bulkCipher(key), handback.nextChunk);
    chunks = new CiphertextReader(source, chunks.armor && new ArmorDecoder("body"));
    await chunks.take(handback.openLine.length);
  }
  await sink.write(stream.end());
}

/** The reverse of `encryptFile`. It writes chunks in order, and none after one that does not authenticate. */
export async function decryptFile(
  input: number,
  output: number,
  identities: Identities,
  { prefix, onProgress, threads }: FileOptions = {},
): Promise<void> {
  const source = new DescriptorInput(input, prefix);
  const { chunks, key } = await startDecryption(source, identities);
  try {
    await decryptChunks({ source, sink: new DescriptorOutput(output), key, onProgress, threads }, chunks);
  } catch (error) {
    // A file that is still being written is the likelier cause, and has another remedy.
    source.checkUnchanged();
    throw error;
  } finally {
    wipe(key);
  }
}
