import { existsSync, readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { FOPEN_KEEP_CACHE, INIT_FLAGS, OPCODES, STRUCTS, WRITING_OPCODES } from "../src/kernel/protocol.ts";

const HEADER = "/usr/include/linux/fuse.h";
const header = existsSync(HEADER) ? readFileSync(HEADER, "utf8").replace(/\/\*.*?\*\//gs, "") : "";

/** The header pads every structure by hand, so adding up the fields gives the compiler's layout. */
function layout(struct: string): Record<string, number> {
  const body = new RegExp(`struct fuse_${struct} \\{([^}]*)\\}`).exec(header)?.[1] ?? "";
  const offsets: Record<string, number> = {};
  let size = 0;
  for (const [, bits, nested, name, count] of body.matchAll(
    /(?:int(\d+)_t|struct fuse_(\w+))\s+(\w+)(?:\[(\d+)\])?;/g,
  )) {
    offsets[name] = size;
    size += (nested ? layout(nested).sizeof : Number(bits) / 8) * Number(count ?? 1);
  }
  return { ...offsets, sizeof: size };
}

describe.skipIf(header === "")("against <linux/fuse.h>", () => {
  it.each(Object.entries(STRUCTS))("fuse_%s has our layout", (struct, ours) => {
    expect(layout(struct)).toMatchObject(ours);
  });

  it("numbers operations as we do", () => {
    for (const [name, opcode] of Object.entries({ ...OPCODES, ...WRITING_OPCODES })) {
      expect(header).toMatch(new RegExp(`FUSE_${name}\\s*= ${opcode},`));
    }
  });

  it("gives flags our bits", () => {
    const flags = Object.entries(INIT_FLAGS).map(([name, flag]) => [`FUSE_${name}`, flag] as const);
    for (const [name, flag] of [...flags, ["FOPEN_KEEP_CACHE", FOPEN_KEEP_CACHE] as const]) {
      expect(header).toMatch(new RegExp(`#define ${name}\\s+\\(1 << ${Math.log2(flag)}\\)`));
    }
  });
});
