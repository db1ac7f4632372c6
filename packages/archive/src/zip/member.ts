import { Store } from "../catalog/store.ts";
import type { Member } from "../catalog/tables.ts";
import { damaged } from "../errors.ts";
import { findExtra, type ZipHeader } from "./fields.ts";
import { HOST } from "./names.ts";

const EXTRA = { timestamp: 0x5455, oldUnix: 0x5855, pkwareUnix: 0x000d, owner: 0x7875 } as const;
const DOS = { readOnly: 1, volumeLabel: 8, folder: 0x10 } as const;
const TYPE_MASK = 0o170000;
const SYMLINK = 0o120000;

/** VMS, Unix, Atari, QDOS, Acorn, BeOS, Tandem and AtheOS, which all record a Unix mode. */
const UNIX_HOSTS: readonly number[] = [2, HOST.unix, 5, 12, 13, 16, 17, 30];

/** 18 January 2038 as a DOS time. From then on, a Unix time with its top bit set is not negative. */
const DOS_2038 = 0x74320000;

/** How a member's data is stored. */
export type Storage = Pick<ZipHeader, "compressedSize" | "crc" | "method" | "flags">;

function encodeStorage({ compressedSize, crc, method, flags }: Storage): Uint8Array {
  const bytes = Buffer.allocUnsafe(16);
  bytes.writeDoubleLE(compressedSize, 0);
  bytes.writeUInt32LE(crc, 8);
  bytes.writeUInt16LE(method, 12);
  bytes.writeUInt16LE(flags, 14);
  return bytes;
}

export function decodeStorage(bytes: Uint8Array): Storage {
  const store = new Store(bytes);
  const compressedSize = bytes.length === 16 ? store.f64(0) : Number.NaN;
  if (!Number.isSafeInteger(compressedSize) || compressedSize < 0) throw damaged("a zip member has an invalid size");
  return { compressedSize, crc: store.u32(8), method: store.u32(12) & 0xffff, flags: store.u32(12) >>> 16 };
}

/** DOS times carry no zone, and count as local. */
function dosSeconds(time: number): number {
  const [year, month, day] = [1980 + (time >>> 25), (time >>> 21) & 15, (time >>> 16) & 31];
  return new Date(year, month - 1, day, (time >>> 11) & 31, (time >>> 5) & 63, (time & 31) * 2).getTime() / 1000;
}

function unixSeconds(extra: Buffer): number | undefined {
  const stamp = findExtra(extra, EXTRA.timestamp);
  if (stamp) return stamp.length >= 5 && stamp.readUInt8(0) & 1 ? stamp.readUInt32LE(1) : undefined;
  const old = findExtra(extra, EXTRA.oldUnix) ?? findExtra(extra, EXTRA.pkwareUnix);
  return old && old.length >= 8 ? old.readUInt32LE(4) : undefined;
}

function modifiedSeconds({ extra, dosTime }: ZipHeader): number {
  const seconds = unixSeconds(extra);
  return seconds !== undefined && (seconds < 2 ** 31 || dosTime >= DOS_2038) ? seconds : dosSeconds(dosTime);
}

/** The mode with its type bits, as unzip works it out under a umask of 022. */
function unixMode({ host, externalAttributes }: ZipHeader, isFolder: boolean): number {
  const recorded = externalAttributes >>> 16;
  if (UNIX_HOSTS.includes(host)) return recorded;
  const maySearch = isFolder || (externalAttributes & DOS.folder) !== 0;
  const rights = 4 | (externalAttributes & DOS.readOnly ? 0 : 2) | (maySearch ? 1 : 0);
  // PKZIP for Unix claims to be DOS, and records a mode all the same.
  if (host === HOST.fat && (recorded & 0o700) === rights << 6) return recorded;
  return (rights * 0o111) & ~0o022;
}

export function isVolumeLabel({ host, externalAttributes }: ZipHeader): boolean {
  return (
    (host === HOST.fat || host === HOST.hpfs || host === HOST.ntfs) && (externalAttributes & DOS.volumeLabel) !== 0
  );
}

/** A link's `detail` says where its target is stored, and the caller puts the target in its place. */
export function zipMember(header: ZipHeader, isFolder: boolean): Member {
  const mode = unixMode(header, isFolder);
  const owner = findExtra(header.extra, EXTRA.owner);
  const hasOwner = owner?.length === 11 && owner[1] === 4 && owner[6] === 4;
  return {
    kind: isFolder ? "folder" : (mode & TYPE_MASK) === SYMLINK && header.size > 0 ? "symlink" : "file",
    // unzip drops the set-id and sticky bits.
    mode: mode & 0o777,
    uid: hasOwner ? owner.readUInt32LE(2) : 0,
    gid: hasOwner ? owner.readUInt32LE(7) : 0,
    size: isFolder ? 0 : header.size,
    offset: header.offset,
    seconds: modifiedSeconds(header),
    nanoseconds: 0,
    detail: isFolder ? undefined : encodeStorage(header),
    attributes: undefined,
  };
}
