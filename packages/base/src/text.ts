import { isUtf8 } from "node:buffer";
import { asBuffer } from "./bytes.ts";

export interface TextLine {
  readonly number: number;
  readonly text: string;
}

/** Without a byte-order mark, UTF-16 shows as zeros in every other byte of the first characters. */
function utf16Order(bytes: Uint8Array): "little" | "big" | undefined {
  const [first, second, third, fourth] = bytes;
  if (first === 0xff && second === 0xfe) return "little";
  if (first === 0xfe && second === 0xff) return "big";
  if (first && second === 0 && third && fourth === 0) return "little";
  if (first === 0 && second && third === 0 && fourth) return "big";
  return undefined;
}

/** Decodes a text file as people save it: UTF-8, UTF-16 or Latin-1, with any line endings, which become "\n". */
export function decodeText(bytes: Uint8Array): string {
  const order = utf16Order(bytes);
  let text: string;
  if (order === "big") {
    text = Buffer.from(bytes.subarray(0, bytes.length & ~1))
      .swap16()
      .toString("utf16le");
  } else {
    text = asBuffer(bytes).toString(order === "little" ? "utf16le" : isUtf8(bytes) ? "utf8" : "latin1");
  }
  return text.replace(/^(?:\ufeff|\u00ef\u00bb\u00bf)+/, "").replace(/\r\r?\n|\r/g, "\n");
}

/** The trimmed lines of decoded text that are neither blank nor `#` comments. */
export function textLines(text: string): TextLine[] {
  const lines: TextLine[] = [];
  for (const [index, line] of text.split("\n").entries()) {
    const trimmed = line.trim();
    if (trimmed !== "" && !trimmed.startsWith("#")) lines.push({ number: index + 1, text: trimmed });
  }
  return lines;
}
