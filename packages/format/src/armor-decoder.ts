import { asBuffer } from "@stowage/base";
import {
  ARMOR_BEGIN,
  ARMOR_END,
  ARMOR_LINE_BYTES,
  armorError,
  CRLF_STRIDE,
  countArmorLines,
  decodeArmorLines,
  LF_STRIDE,
} from "./armor.ts";
import { decodeBase64 } from "./base64.ts";
import { MAX_ARMOR_WHITESPACE } from "./limits.ts";
import { LineReader } from "./lines.ts";
import { COLUMNS } from "./stanza.ts";

const BLANK = /^[\t-\r ]*$/;
const LONG_LINE = `a line is longer than ${COLUMNS} columns`;

/** Where the next line is: before the armor, in its body, after its short last line, or after its END line. */
type Place = "before" | "body" | "closing" | "after";

/** Decodes armor that arrives in pieces. It yields every line before a bad one, however the input was cut. */
export class ArmorDecoder {
  readonly #lines = new LineReader(MAX_ARMOR_WHITESPACE, () => armorError(LONG_LINE));
  #place: Place;
  #stride: number = LF_STRIDE;
  #whitespace: number = 0;

  /** Starting at "body" takes up armor at the start of any of its lines. */
  constructor(place: "before" | "body" = "before") {
    this.#place = place;
  }

  /** While full lines may follow: the stride of the last one, and the start of the next. */
  get position(): { stride: number; partial: string } | undefined {
    return this.#place === "body" ? { stride: this.#stride, partial: this.#lines.partial } : undefined;
  }

  *push(text: Uint8Array): Generator<Uint8Array> {
    let bulk = true;
    for (let offset = 0; offset < text.length; ) {
      if (this.#place === "after") {
        this.#skipTrailing(text.subarray(offset));
        return;
      }
      const atFullLine = bulk && this.#place === "body" && this.#lines.partial === "";
      const lines = atFullLine ? countArmorLines(text.subarray(offset), this.#stride) : 0;
      // The last is left out, as it may be padded.
      if (lines > 1) {
        const end = offset + (lines - 1) * this.#stride;
        const bytes = Buffer.allocUnsafeSlow((lines - 1) * ARMOR_LINE_BYTES);
        bulk = decodeArmorLines(text.subarray(offset, end), bytes, this.#stride);
        if (bulk) {
          offset = end;
          yield bytes;
        }
      }
      const { line, next } = this.#lines.read(text, offset);
      offset = next;
      const bytes = line === undefined ? undefined : this.#decodeLine(line);
      if (bytes) yield bytes;
    }
  }

  /** Throws unless the armor was whole. */
  end(): void {
    if (this.#place === "after") return;
    if (this.#place !== "before" && this.#lines.partial.replace(/\r$/, "") === ARMOR_END) return;
    throw armorError("it is cut off before its END line");
  }

  #decodeLine(raw: string): Uint8Array | undefined {
    const crlf = raw.endsWith("\r");
    const line = crlf ? raw.slice(0, -1) : raw;
    this.#stride = crlf ? CRLF_STRIDE : LF_STRIDE;
    if (this.#place === "before") {
      this.#readOpening(line);
      return undefined;
    }
    if (line === ARMOR_END) {
      this.#place = "after";
      this.#whitespace = 0;
      return undefined;
    }
    if (this.#place === "closing") throw armorError(`a short line is not followed by "${ARMOR_END}"`);
    if (line === "") throw armorError("it has an empty line");
    if (/[\t ]/.test(line)) throw armorError("a line has white space in it, or is a malformed END line");
    if (line.length > COLUMNS) throw armorError(LONG_LINE);
    const bytes = decodeBase64(line, { padded: true });
    if (bytes === undefined) throw armorError("a line is not canonical Base64");
    if (bytes.length < ARMOR_LINE_BYTES) this.#place = "closing";
    return bytes;
  }

  #readOpening(line: string): void {
    if (line === ARMOR_BEGIN) {
      this.#place = "body";
      return;
    }
    if (!BLANK.test(line)) throw armorError(`its first line is not exactly "${ARMOR_BEGIN}"`);
    this.#whitespace += line.length + 1;
    if (this.#whitespace > MAX_ARMOR_WHITESPACE) throw armorError("too much white space comes before it");
  }

  #skipTrailing(text: Uint8Array): void {
    const allowed = asBuffer(text).toString("latin1", 0, MAX_ARMOR_WHITESPACE - this.#whitespace);
    if (!BLANK.test(allowed)) throw armorError("there is more data after its END line");
    this.#whitespace += text.length;
    if (this.#whitespace >= MAX_ARMOR_WHITESPACE) throw armorError("too much white space comes after it");
  }
}
