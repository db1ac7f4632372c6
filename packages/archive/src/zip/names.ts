import { isUtf8 } from "node:buffer";
import { crc32 } from "node:zlib";
import { FLAG, findExtra, type ZipHeader } from "./fields.ts";

export const HOST = { fat: 0, unix: 3, hpfs: 6, ntfs: 11, vfat: 14 } as const;

/** APPNOTE numbers NTFS 10, and Info-ZIP 11. */
const DOS_HOSTS: readonly number[] = [HOST.fat, HOST.hpfs, 10, HOST.ntfs, HOST.vfat];

const EXTRA_UNICODE_PATH = 0x7075;

/** Code page 437, from 0x80 on. */
const CP437 =
  "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐" +
  "└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u00a0";

function decodedName({ name, extra, flags, host }: ZipHeader): Buffer {
  if (flags & FLAG.utf8) return name;
  const unicode = findExtra(extra, EXTRA_UNICODE_PATH);
  // The checksum shows that no other program has renamed the member since.
  if (unicode && unicode.length >= 5 && unicode[0] === 1 && unicode.readUInt32LE(1) === crc32(name)) {
    return unicode.length === 5 ? name : unicode.subarray(5);
  }
  // Unix programs store the name's own bytes, and some others write UTF-8 without saying so.
  if (!DOS_HOSTS.includes(host) || isUtf8(name)) return name;
  return Buffer.from(Array.from(name, (byte) => CP437[byte - 0x80] ?? String.fromCharCode(byte)).join(""));
}

/** The path that unzip would create. A folder's ends in a slash. */
export function zipPath(header: ZipHeader): Buffer {
  const decoded = decodedName(header);
  let path = decoded.toString("latin1");
  if (!/[^ -~\x80-\xfe]|[\\;]|\.\.|\.$/.test(path)) return decoded;
  path = path.split("\0", 1)[0] as string;
  if (header.host === HOST.fat && !path.includes("/")) path = path.replaceAll("\\", "/");
  const folders = path.replace(/[^ -~\x80-\xfe]/g, "").split("/");
  // What follows a semicolon is a VMS version number.
  const name = (folders.pop() as string).replace(/;\d+$/, "").replace(/^\.\.?$/, (dots) => "_".repeat(dots.length));
  return Buffer.from([...folders.filter((part) => part !== ".."), name].join("/"), "latin1");
}
