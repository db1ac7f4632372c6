import { encodeAttributes, encodeDevice } from "../catalog/records.ts";
import type { Member } from "../catalog/tables.ts";
import { joinPath, SLASH } from "../paths.ts";
import type { NodeKind } from "../tree.ts";
import { FIELD, fieldText, parseNumber } from "./header.ts";
import type { Overrides } from "./pax.ts";

/** "ustar\0", which GNU headers lack: they keep other things where the prefix would be. */
function hasPrefixField(bytes: Uint8Array, at: number): boolean {
  return fieldText(bytes, at + FIELD.magic, 6).length === 5 && bytes[at + FIELD.magic] === 0x75;
}

export function memberPath(bytes: Uint8Array, at: number, overrides: Overrides): Uint8Array {
  const given = overrides.sparsePath ?? overrides.path;
  if (given) return given;
  const name = fieldText(bytes, at + FIELD.name, 100);
  if (bytes[at + FIELD.prefix] === 0 || !hasPrefixField(bytes, at)) return name;
  return joinPath(fieldText(bytes, at + FIELD.prefix, 155), name);
}

export function memberTarget(bytes: Uint8Array, at: number, overrides: Overrides): Uint8Array {
  return overrides.linkTarget ?? fieldText(bytes, at + FIELD.linkName, 100);
}

function memberKind(type: string, path: Uint8Array): NodeKind {
  switch (type) {
    case "2":
      return "symlink";
    case "3":
      return "character-device";
    case "4":
      return "block-device";
    case "5":
    case "D":
      return "folder";
    case "6":
      return "fifo";
    case "\0":
    case "0":
    case "7":
      return path[path.length - 1] === SLASH ? "folder" : "file";
    default:
      return "file";
  }
}

function memberDetail(kind: NodeKind, bytes: Uint8Array, at: number, overrides: Overrides): Uint8Array | undefined {
  if (kind === "symlink") return memberTarget(bytes, at, overrides);
  if (kind !== "character-device" && kind !== "block-device") return undefined;
  return encodeDevice(
    overrides.deviceMajor ?? parseNumber(bytes, at + FIELD.deviceMajor, 8),
    overrides.deviceMinor ?? parseNumber(bytes, at + FIELD.deviceMinor, 8),
  );
}

/** Everything but where the data is. A malformed owner, mode or time counts as zero. */
export function parseMember(
  bytes: Uint8Array,
  at: number,
  type: string,
  path: Uint8Array,
  overrides: Overrides,
): Member {
  const kind = memberKind(type, path);
  const { attributes, time } = overrides;
  return {
    kind,
    mode: parseNumber(bytes, at + FIELD.mode, 8),
    uid: overrides.uid ?? parseNumber(bytes, at + FIELD.uid, 8),
    gid: overrides.gid ?? parseNumber(bytes, at + FIELD.gid, 8),
    size: 0,
    offset: 0,
    seconds: time ? time.seconds : parseNumber(bytes, at + FIELD.mtime, 12) || 0,
    nanoseconds: time ? time.nanoseconds : 0,
    detail: memberDetail(kind, bytes, at, overrides),
    attributes:
      attributes &&
      encodeAttributes([...attributes].map(([name, value]) => ({ name: Buffer.from(name, "latin1"), value }))),
  };
}
