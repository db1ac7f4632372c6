/// <reference path="./bcrypt-pbkdf.d.ts" />
import { createDecipheriv, type DecipherGCM } from "node:crypto";
import { wipe } from "@stowage/base/bytes";

export interface KeyCipher {
  readonly opensslName: string;
  readonly keySize: number;
  readonly ivSize: number;
  readonly blockSize: number;
  readonly tagSize: number;
}

export interface EncryptedSection {
  readonly cipher: KeyCipher;
  readonly salt: Uint8Array;
  readonly rounds: number;
  readonly ciphertext: Uint8Array;
  readonly tag: Uint8Array;
}

/** Each cipher that `ssh-keygen -Z` takes. */
export function keyCipher(name: string): KeyCipher | undefined {
  if (name === "3des-cbc") return { opensslName: "des-ede3-cbc", keySize: 24, ivSize: 8, blockSize: 8, tagSize: 0 };
  if (name === "chacha20-poly1305@openssh.com") {
    return { opensslName: "chacha20", keySize: 64, ivSize: 0, blockSize: 8, tagSize: 16 };
  }
  const [, bits, mode] = /^aes(128|192|256)-(cbc$|ctr$|gcm(?=@openssh\.com$))/.exec(name) ?? [];
  if (mode === undefined) return undefined;
  const [ivSize, tagSize] = mode === "gcm" ? [12, 16] : [16, 0];
  return { opensslName: `aes-${bits}-${mode}`, keySize: Number(bits) / 8, ivSize, blockSize: 16, tagSize };
}

/** A wrong passphrase gives undefined, or noise, which the section's check numbers give away. */
export async function decryptSection(
  { cipher, salt, rounds, ciphertext, tag }: EncryptedSection,
  passphrase: Uint8Array,
): Promise<Uint8Array | undefined> {
  const { pbkdf } = await import("bcrypt-pbkdf");
  const derived = new Uint8Array(cipher.keySize + cipher.ivSize);
  if (pbkdf(passphrase, passphrase.length, salt, salt.length, derived, derived.length, rounds) !== 0) return undefined;
  // OpenSSH's ChaCha20 takes the first of two keys and starts at block 1. Node cannot check its kind of tag, which
  // leaves it as the default cipher is, with none: the secret is checked against the public key instead.
  const isChaCha = cipher.opensslName === "chacha20";
  const key = derived.subarray(0, isChaCha ? 32 : cipher.keySize);
  const iv = isChaCha ? new Uint8Array(16).fill(1, 0, 1) : derived.subarray(cipher.keySize);
  const decipher = createDecipheriv(cipher.opensslName, key, iv).setAutoPadding(false);
  wipe(derived);
  if (cipher.opensslName.endsWith("gcm")) (decipher as DecipherGCM).setAuthTag(tag);
  const plaintext = decipher.update(ciphertext);
  try {
    decipher.final();
    return plaintext;
  } catch {
    wipe(plaintext);
    return undefined;
  }
}
