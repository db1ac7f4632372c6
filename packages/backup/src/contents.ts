import { type ArchiveFormat, type ArchiveIndex, DETECTION_SIZE, detectArchive, indexTar } from "@stowage/archive";
import type { ByteReader, ByteSource } from "@stowage/base/byte-source";
import type { Decompressor } from "@stowage/compression/decompressor";
import { type CodecName, detectCodec, loadCodec } from "@stowage/compression/detect";
import { isDamagedData } from "@stowage/compression/errors";
import { notAnArchive, wrongType } from "./errors.ts";
import type { BackupOptions, Contents } from "./types.ts";

export type ContentOptions = Omit<BackupOptions, "identities">;

export async function openDecompressor(
  codec: CodecName,
  plaintext: ByteReader,
  { salvage, sequential, cacheFolder, spillLimit }: ContentOptions,
  saved?: Uint8Array,
): Promise<Decompressor> {
  const { Decompressor } = await import("@stowage/compression/decompressor");
  const spill = { folder: cacheFolder, limit: spillLimit };
  return new Decompressor(await loadCodec(codec), plaintext, { salvage, sequential, spill, saved });
}

async function indexAs(format: ArchiveFormat, source: ByteSource, { salvage }: ContentOptions): Promise<ArchiveIndex> {
  if (format === "tar") return indexTar(source, { salvage });
  return (await import("@stowage/archive/zip/index-zip")).indexZip(source, { salvage });
}

/** For when the start tells nothing: a zip may follow a program that extracts it, and in salvage the start may be lost. */
async function indexByTrial(source: ByteSource, options: ContentOptions): Promise<ArchiveIndex | undefined> {
  const guesses: ArchiveFormat[] = options.salvage ? ["tar", "zip"] : ["zip"];
  for (const format of guesses) {
    const index = await indexAs(format, source, options).catch((error: unknown) => {
      const { code } = error as { code?: string };
      if (code === "not-archive" || code?.startsWith("archive-") || (options.salvage && isDamagedData(error))) return;
      throw error;
    });
    if (index) return index;
  }
  return undefined;
}

function chooseFormat(name: string, head: Uint8Array, expected: ArchiveFormat | undefined): ArchiveFormat | undefined {
  const found = detectArchive(head);
  if (found && expected && found !== expected) throw wrongType(name, found, expected);
  return found ?? expected;
}

async function indexCompressed(
  name: string,
  codec: CodecName,
  decompressor: Decompressor,
  options: ContentOptions,
): Promise<Contents> {
  const head = await decompressor.read(0, DETECTION_SIZE);
  const startIsLost = head.length < DETECTION_SIZE && decompressor.stops[0]?.damage !== undefined;
  const format = chooseFormat(name, head, options.type) ?? (startIsLost ? "tar" : undefined);
  if (!format) throw notAnArchive(name, head, codec);
  const contents = { codec, decompressor, reader: decompressor };
  if (format === "zip") {
    const { output: size } = await decompressor.finish();
    const source = { size, read: decompressor.read.bind(decompressor), close: async (): Promise<void> => {} };
    return { ...contents, index: await indexAs(format, source, options) };
  }
  if (options.salvage) return { ...contents, ...(await (await import("./segments.ts")).salvageTar(decompressor)) };
  const index = await indexTar(decompressor);
  await decompressor.finish();
  return { ...contents, index };
}

/** Finds out from the content what the plaintext is, and indexes it. */
export async function indexContents(name: string, plaintext: ByteSource, options: ContentOptions): Promise<Contents> {
  let lostStart: unknown;
  const head = await plaintext.read(0, DETECTION_SIZE).catch((error: unknown) => {
    if (!options.salvage || !isDamagedData(error)) throw error;
    lostStart = error;
    return new Uint8Array(0);
  });
  const codec = detectArchive(head) ? undefined : detectCodec(head);
  if (codec) {
    const decompressor = await openDecompressor(codec, plaintext, options);
    return indexCompressed(name, codec, decompressor, options).catch(async (error: unknown) => {
      await decompressor.close();
      throw error;
    });
  }
  const format = chooseFormat(name, head, options.type);
  const index = format ? await indexAs(format, plaintext, options) : await indexByTrial(plaintext, options);
  if (!index) throw lostStart ?? notAnArchive(name, head, undefined);
  return { index, reader: plaintext };
}
