import { asBuffer } from "@stowage/base";

export interface Base64Options {
  /** With `=` padding. The age header has none. */
  readonly padded?: boolean;
}

export function encodeBase64(bytes: Uint8Array, { padded = false }: Base64Options = {}): string {
  const text = asBuffer(bytes).toString("base64");
  return padded ? text : text.slice(0, Math.ceil((bytes.length * 4) / 3));
}

/** Undefined unless `text` is the one canonical encoding of its bytes. */
export function decodeBase64(text: string, options: Base64Options = {}): Uint8Array | undefined {
  // Not Buffer.from, whose shared pool would keep a copy of secrets.
  const bytes = new Uint8Array(Buffer.byteLength(text, "base64"));
  asBuffer(bytes).write(text, "base64");
  return encodeBase64(bytes, options) === text ? bytes : undefined;
}
