import { isUtf8 } from "node:buffer";
import { asBuffer } from "./bytes.ts";

// Controls, line separators, and the marks that reorder text. Ranges, as Unicode classes are slow to compile.
// biome-ignore lint/suspicious/noControlCharactersInRegex: finding them is the point
const UNSAFE = /[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ufeff]/g;

function escapeCharacter(character: string): string {
  const hex = character.charCodeAt(0).toString(16);
  return hex.length <= 2 ? `\\x${hex.padStart(2, "0")}` : `\\u${hex.padStart(4, "0")}`;
}

/** Makes untrusted text, or bytes that need not be UTF-8, safe to show on one line of a terminal. */
export function printable(text: string | Uint8Array): string {
  if (typeof text === "string") return text.replace(UNSAFE, escapeCharacter);
  if (isUtf8(text)) return printable(asBuffer(text).toString());
  return asBuffer(text)
    .toString("latin1")
    .replace(/[^ -~]/g, escapeCharacter);
}

export function quoted(text: string | Uint8Array): string {
  return `"${printable(text)}"`;
}

/** JSON that is safe on a terminal too: JSON.stringify leaves C1 controls and reordering marks as they are. */
export function printableJson(value: unknown, indent?: number): string {
  return JSON.stringify(value, undefined, indent).replace(UNSAFE, (character) =>
    character === "\n" ? character : `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

export function formatSize(bytes: number): string {
  const units = ["B", "KiB", "MiB", "GiB", "TiB"];
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${units[power]}`;
}

/** "1 file", "2 files". */
export function counted(count: number, singular: string, plural: string = `${singular}s`): string {
  return `${count} ${count === 1 ? singular : plural}`;
}
