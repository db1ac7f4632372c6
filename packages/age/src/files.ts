import { decrypt, type Identities } from "./decrypt.ts";
import { DescriptorInput, DescriptorOutput } from "./descriptor.ts";
import { type EncryptOptions, encrypt } from "./encrypt.ts";
import type { Recipient } from "./types.ts";

export interface FileOptions {
  /** Bytes that were already read from `input`, and come first. */
  readonly prefix?: Uint8Array | undefined;
  /** Called with the number of input bytes read so far. */
  readonly onProgress?: ((bytesRead: number) => void) | undefined;
  /** The most threads to work on. By default one for each core, up to a limit; 0 keeps to the serial path. */
  readonly threads?: number | undefined;
}

/** Encrypts from where one descriptor stands to another, and closes neither. */
export async function encryptFile(
  input: number,
  output: number,
  recipients: readonly Recipient[],
  options: EncryptOptions & FileOptions = {},
): Promise<void> {
  const source = new DescriptorInput(input, options.prefix);
  const sink = new DescriptorOutput(output);
  for await (const piece of encrypt(source, recipients, options)) {
    await sink.write(piece);
    options.onProgress?.(source.consumed);
  }
  source.checkUnchanged();
}

export async function decryptFile(
  input: number,
  output: number,
  identities: Identities,
  options: FileOptions = {},
): Promise<void> {
  const source = new DescriptorInput(input, options.prefix);
  const sink = new DescriptorOutput(output);
  for await (const piece of decrypt(source, identities)) {
    await sink.write(piece);
    options.onProgress?.(source.consumed);
  }
}
