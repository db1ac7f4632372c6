import { randomFillSync } from "node:crypto";
import { concatBytes, dataView, StowageError, sameBytes, wipe } from "@stowage/base";
import { randomBytes } from "@stowage/crypto";
import type { NamedKey, Signer, SshSignature } from "@stowage/ssh";
import { damaged, malformed, noMatchingKey, tooLarge } from "../errors.ts";
import { MAX_BLOCK_TEXT_SIZE } from "../limits.ts";
import { firstSecret, signNewChallenge } from "../signatures.ts";
import { loadSodium, type Sodium } from "./sodium.ts";

export interface BlockOptions {
  /** The text is padded to a multiple of this, to hide its length. 16 at the least. */
  readonly padSize?: number | undefined;
  /** Sign with RSA and SHA-1, as libagentcrypt did before 1.0.6. */
  readonly legacy?: boolean | undefined;
}

const NONCE_SIZE = 24;
const HASH_SIZE = 32;
const CHALLENGE_SIZE = NONCE_SIZE + HASH_SIZE;
const LENGTH_SIZE = 4;
const MIN_PAD_SIZE = 16;
const OVERHEAD = CHALLENGE_SIZE + 16 + LENGTH_SIZE;

export const MAX_BLOCK_SIZE: number = MAX_BLOCK_TEXT_SIZE + OVERHEAD;

export function blake2b256(sodium: Sodium, bytes: Uint8Array): Uint8Array {
  return sodium.crypto_generichash(HASH_SIZE, bytes, null);
}

function keyHash(sodium: Sodium, nonce: Uint8Array, { publicKey }: NamedKey): Uint8Array {
  return blake2b256(sodium, concatBytes(nonce, publicKey.blob));
}

function pad(text: Uint8Array, padSize: number): Uint8Array {
  if (!Number.isSafeInteger(padSize) || padSize < 0) {
    throw new StowageError("usage", "the pad size must be a whole number of bytes");
  }
  const unit = Math.max(MIN_PAD_SIZE, padSize);
  const size = Math.max(1, Math.ceil(text.length / unit)) * unit;
  if (size > MAX_BLOCK_TEXT_SIZE) throw tooLarge("the padded text", MAX_BLOCK_TEXT_SIZE);
  const padded = new Uint8Array(size + LENGTH_SIZE);
  padded.set(text);
  randomFillSync(padded.subarray(text.length, size));
  dataView(padded).setUint32(size, text.length);
  return padded;
}

export async function sealBlock(text: Uint8Array, signer: Signer, options: BlockOptions = {}): Promise<Uint8Array> {
  const sodium = await loadSodium();
  const padded = pad(text, options.padSize ?? MIN_PAD_SIZE);
  const newChallenge = (): Uint8Array => {
    const nonce = sodium.crypto_generichash(NONCE_SIZE, padded, randomBytes(HASH_SIZE));
    return concatBytes(nonce, keyHash(sodium, nonce, signer));
  };
  try {
    const algorithm = options.legacy ? "ssh-rsa" : "rsa-sha2-256";
    const { challenge, signature } = await signNewChallenge(signer, newChallenge, algorithm);
    const key = blake2b256(sodium, signature.blob);
    const box = sodium.crypto_secretbox_easy(padded, challenge.subarray(0, NONCE_SIZE), key);
    wipe(key, signature.blob);
    return concatBytes(challenge, box);
  } finally {
    wipe(padded);
  }
}

export function isBlockFor(sodium: Sodium, block: Uint8Array, key: NamedKey): boolean {
  return sameBytes(keyHash(sodium, block.subarray(0, NONCE_SIZE), key), block.subarray(NONCE_SIZE, CHALLENGE_SIZE));
}

export async function openBlock(block: Uint8Array, signers: readonly Signer[]): Promise<Uint8Array> {
  if (block.length < OVERHEAD + MIN_PAD_SIZE) throw malformed("the libagentcrypt block", "it is cut short");
  if (block.length > MAX_BLOCK_SIZE) throw tooLarge("the padded text", MAX_BLOCK_TEXT_SIZE);
  const sodium = await loadSodium();
  const signer = signers.find((key) => isBlockFor(sodium, block, key));
  if (!signer) throw noMatchingKey("this looks like libagentcrypt data, but no key at hand matches it");
  const open = (signature: SshSignature): Uint8Array | undefined => {
    const key = blake2b256(sodium, signature.blob);
    try {
      return sodium.crypto_secretbox_open_easy(block.subarray(CHALLENGE_SIZE), block.subarray(0, NONCE_SIZE), key);
    } catch {
      return undefined;
    } finally {
      wipe(key);
    }
  };
  const challenge = block.subarray(0, CHALLENGE_SIZE);
  const padded = await firstSecret([{ signer, challenge, open }], ["rsa-sha2-256", "ssh-rsa"]);
  if (!padded) throw damaged("the libagentcrypt block is for your key, but does not authenticate");
  const length = dataView(padded).getUint32(padded.length - LENGTH_SIZE);
  if (length > padded.length - LENGTH_SIZE) throw malformed("the libagentcrypt block", "its text is longer than it is");
  return padded.subarray(0, length);
}
