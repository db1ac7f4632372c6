import { asBuffer, concatBytes, dataView, StowageError } from "@stowage/base";
import { encodeBase64 } from "./base64.ts";
import { LINE_FEED } from "./lines.ts";
import { COLUMNS } from "./stanza.ts";

export const ARMOR_BEGIN = "-----BEGIN AGE ENCRYPTED FILE-----";
export const ARMOR_END = "-----END AGE ENCRYPTED FILE-----";
export const ARMOR_LINE_BYTES = 48;
/** The length of a full line with its ending: LF, or CRLF. */
export const LF_STRIDE = COLUMNS + 1;
export const CRLF_STRIDE = COLUMNS + 2;

const CARRIAGE_RETURN = 0x0d;
/** Few enough that the strings in between stay in the young heap and the processor's cache. */
const LINES_AT_ONCE = 256;

export function armorError(reason: string): StowageError<"armor"> {
  return new StowageError("armor", `invalid armor: ${reason}`, {
    hint: "Copy the text again, whole and unchanged, from its BEGIN line to its END line.",
  });
}

let unwrapped: Buffer | undefined;

/**
 * Copies lines apart to make room for their endings. Doubles are the widest thing that JavaScript moves at once, and
 * several times faster here than a call for each line. No eight Base64 characters form a NaN, so no bit changes.
 */
function spreadLines(text: DataView, count: number, target: DataView, start: number, stride: number): void {
  for (let from = 0, to = start; from < count * COLUMNS; from += COLUMNS, to += stride) {
    target.setFloat64(to, text.getFloat64(from, true), true);
    target.setFloat64(to + 8, text.getFloat64(from + 8, true), true);
    target.setFloat64(to + 16, text.getFloat64(from + 16, true), true);
    target.setFloat64(to + 24, text.getFloat64(from + 24, true), true);
    target.setFloat64(to + 32, text.getFloat64(from + 32, true), true);
    target.setFloat64(to + 40, text.getFloat64(from + 40, true), true);
    target.setFloat64(to + 48, text.getFloat64(from + 48, true), true);
    target.setFloat64(to + 56, text.getFloat64(from + 56, true), true);
    target.setUint8(to + COLUMNS, CARRIAGE_RETURN);
    target.setUint8(to + stride - 1, LINE_FEED);
  }
}

/** Writes `bytes`, a multiple of 48 of them, as full lines. Returns the length written. */
export function encodeArmorLines(bytes: Uint8Array, target: Uint8Array, stride: number = LF_STRIDE): number {
  unwrapped ??= Buffer.alloc(LINES_AT_ONCE * COLUMNS);
  const source = asBuffer(bytes);
  const output = dataView(target);
  const lines = bytes.length / ARMOR_LINE_BYTES;
  for (let first = 0; first < lines; first += LINES_AT_ONCE) {
    const count = Math.min(LINES_AT_ONCE, lines - first);
    unwrapped.write(source.toString("base64", first * ARMOR_LINE_BYTES, (first + count) * ARMOR_LINE_BYTES), "latin1");
    spreadLines(dataView(unwrapped), count, output, first * stride, stride);
  }
  return lines * stride;
}

/** How many lines at the start of `text` end where a full line of this stride would. */
export function countArmorLines(text: Uint8Array, stride: number): number {
  let lines = 0;
  for (let end = stride - 1; end < text.length && text[end] === LINE_FEED; end += stride) {
    if (stride === CRLF_STRIDE && text[end - 1] !== CARRIAGE_RETURN) break;
    lines++;
  }
  return lines;
}

/** Decodes text that is nothing but full lines of one stride into `target`. False if it is anything else. */
export function decodeArmorLines(text: Uint8Array, target: Uint8Array, stride: number): boolean {
  const source = asBuffer(text);
  const output = asBuffer(target);
  const lines = text.length / stride;
  // Node's decoder takes the URL-safe alphabet too. Any other stray character makes its output short.
  if (countArmorLines(text, stride) !== lines || source.includes(0x2d) || source.includes(0x5f)) return false;
  for (let first = 0; first < lines; first += LINES_AT_ONCE) {
    const count = Math.min(LINES_AT_ONCE, lines - first);
    const size = count * ARMOR_LINE_BYTES;
    const encoded = source.toString("latin1", first * stride, (first + count) * stride);
    if (output.write(encoded, first * ARMOR_LINE_BYTES, size, "base64") !== size) return false;
  }
  return true;
}

/** Strict PEM (RFC 7468), from bytes that arrive in pieces. */
export class ArmorEncoder {
  /** The bytes, fewer than a line of them, that are not written yet. */
  pending: Uint8Array = new Uint8Array(0);
  #opening: string = `${ARMOR_BEGIN}\n`;

  push(bytes: Uint8Array): Uint8Array {
    const all = this.pending.length > 0 ? concatBytes(this.pending, bytes) : bytes;
    const lines = Math.floor(all.length / ARMOR_LINE_BYTES);
    const text = Buffer.allocUnsafeSlow(this.#opening.length + lines * LF_STRIDE);
    encodeArmorLines(all.subarray(0, lines * ARMOR_LINE_BYTES), text.subarray(text.write(this.#opening)));
    this.#opening = "";
    this.pending = concatBytes(all.subarray(lines * ARMOR_LINE_BYTES));
    return text;
  }

  end(): Uint8Array {
    const lastLine = this.pending.length > 0 ? `${encodeBase64(this.pending, { padded: true })}\n` : "";
    return concatBytes(this.#opening, lastLine, `${ARMOR_END}\n`);
  }
}
