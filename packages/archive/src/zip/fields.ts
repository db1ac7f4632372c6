import { damaged } from "../errors.ts";

export const SIGNATURE = {
  local: 0x04034b50,
  central: 0x02014b50,
  descriptor: 0x08074b50,
  end: 0x06054b50,
  end64: 0x06064b50,
  locator64: 0x07064b50,
} as const;

export const FLAG = { encrypted: 1, descriptor: 8, utf8: 0x800 } as const;
export const METHOD = { stored: 0, deflated: 8 } as const;
export const LOCAL_HEADER_SIZE = 30;

const EXTRA_ZIP64 = 1;
const SEE_ZIP64 = 0xffffffff;

/** What a local or central header says. */
export interface ZipHeader {
  flags: number;
  method: number;
  /** The date in the high half, and the time in the low. */
  dosTime: number;
  crc: number;
  compressedSize: number;
  size: number;
  name: Buffer;
  extra: Buffer;
  /** The kind of system that wrote it. */
  host: number;
  externalAttributes: number;
  /** Of the local header. */
  offset: number;
}

export function readSize64(bytes: Buffer, at: number): number {
  const value = at + 8 <= bytes.length ? bytes.readUInt32LE(at) + bytes.readUInt32LE(at + 4) * 2 ** 32 : Number.NaN;
  if (!Number.isSafeInteger(value)) throw damaged("a zip64 size is missing or invalid");
  return value;
}

export function findExtra(extra: Buffer, id: number): Buffer | undefined {
  for (let at = 0; at + 4 <= extra.length; ) {
    const end = at + 4 + extra.readUInt16LE(at + 2);
    if (end > extra.length) break;
    if (extra.readUInt16LE(at) === id) return extra.subarray(at + 4, end);
    at = end;
  }
  return undefined;
}

export function isZip64(header: ZipHeader): boolean {
  return findExtra(header.extra, EXTRA_ZIP64) !== undefined;
}

/** Both headers have the same run of fields: from byte 6 of a local one, and from byte 8 of a central one. */
function parseHeader(record: Buffer, shared: number, nameAt: number, offset: number): ZipHeader {
  const extraAt = nameAt + record.readUInt16LE(shared + 20);
  const header: ZipHeader = {
    flags: record.readUInt16LE(shared),
    method: record.readUInt16LE(shared + 2),
    dosTime: record.readUInt32LE(shared + 4),
    crc: record.readUInt32LE(shared + 8),
    compressedSize: record.readUInt32LE(shared + 12),
    size: record.readUInt32LE(shared + 16),
    name: record.subarray(nameAt, extraAt),
    extra: record.subarray(extraAt, extraAt + record.readUInt16LE(shared + 22)),
    host: 0,
    externalAttributes: 0,
    offset,
  };
  const wide = findExtra(header.extra, EXTRA_ZIP64);
  if (wide) {
    const fields = (["size", "compressedSize", "offset"] as const).filter((field) => header[field] === SEE_ZIP64);
    for (const [position, field] of fields.entries()) header[field] = readSize64(wide, position * 8);
  }
  return header;
}

/** The length of a local header with its name and extra fields, from its fixed part. */
export function localLength(fixed: Buffer): number {
  return LOCAL_HEADER_SIZE + fixed.readUInt16LE(26) + fixed.readUInt16LE(28);
}

export function parseLocalHeader(record: Buffer, offset: number): ZipHeader {
  return { ...parseHeader(record, 6, LOCAL_HEADER_SIZE, 0), offset };
}

export const CENTRAL_HEADER_SIZE = 46;

export function parseCentralHeader(record: Buffer): ZipHeader {
  const header = parseHeader(record, 8, CENTRAL_HEADER_SIZE, record.readUInt32LE(42));
  header.host = record.readUInt8(5);
  header.externalAttributes = record.readUInt32LE(38);
  return header;
}
