/** One member of a tar archive made by hand, for what no real tool writes on request. Text is Latin-1. */
export interface RawMember {
  readonly name: string;
  readonly type?: string;
  readonly data?: string | Uint8Array;
  readonly target?: string;
  readonly mode?: number;
  /** In place of the data's true size. */
  readonly size?: number;
  /** Records for a pax header before it. */
  readonly pax?: Readonly<Record<string, string | number>>;
}

export function paxRecords(records: Readonly<Record<string, string | number>>): string {
  return Object.entries(records)
    .map(([key, value]) => ` ${key}=${value}\n`)
    .map((body) => `${String(body.length + 9).padStart(9, "0")}${body}`)
    .join("");
}

/** Gives the header at `start` the checksum of its present bytes. */
export function sealTarHeader(bytes: Buffer, start: number = 0): void {
  bytes.fill(" ", start + 148, start + 156);
  const sum = bytes.subarray(start, start + 512).reduce((total, byte) => total + byte, 0);
  bytes.write(`${sum.toString(8).padStart(6, "0")}\0`, start + 148);
}

export function tarMember({ name, type = "0", data = "", target = "", mode, size, pax }: RawMember): Buffer {
  const body = typeof data === "string" ? Buffer.from(data, "latin1") : data;
  const bytes = Buffer.alloc(512 + Math.ceil(body.length / 512) * 512);
  const octal = (value: number, at: number, digits: number): number =>
    bytes.write(value.toString(8).padStart(digits, "0"), at);
  bytes.write(name, 0, 100, "latin1");
  octal(mode ?? (type === "5" ? 0o750 : 0o640), 100, 7);
  octal(0, 108, 7);
  octal(0, 116, 7);
  octal(size ?? body.length, 124, 11);
  octal(1_500_000_000, 136, 11);
  bytes.write(type, 156);
  bytes.write(target, 157, 100, "latin1");
  bytes.write("ustar\x0000", 257);
  bytes.set(body, 512);
  sealTarHeader(bytes);
  return pax ? Buffer.concat([tarMember({ name: "pax", type: "x", data: paxRecords(pax) }), bytes]) : bytes;
}

export function rawTar(members: readonly RawMember[]): Buffer {
  return Buffer.concat([...members.map(tarMember), Buffer.alloc(1024)]);
}
