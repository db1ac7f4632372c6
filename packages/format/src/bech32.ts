import { bech32 } from "@scure/base";

export interface Bech32 {
  /** In the case that it was written in, and without the separating "1". */
  readonly prefix: string;
  readonly data: Uint8Array;
}

/** BIP 173 without its length limit. An upper-case prefix gives an upper-case string. */
export function encodeBech32(prefix: string, data: Uint8Array): string {
  const lowerCase = prefix.toLowerCase();
  const text = bech32.encode(lowerCase, bech32.toWords(data), false);
  return prefix === lowerCase ? text : text.toUpperCase();
}

/** Undefined for a bad checksum, character or padding, or mixed case. */
export function decodeBech32(text: string): Bech32 | undefined {
  if (!/^[!-~]+$/.test(text)) return undefined;
  try {
    const { prefix, words } = bech32.decode(text as `${string}1${string}`, false);
    const data = bech32.fromWords(words);
    words.fill(0);
    return { prefix: text.slice(0, prefix.length), data };
  } catch {
    // The library's message quotes the text, which may be a secret key.
    return undefined;
  }
}
