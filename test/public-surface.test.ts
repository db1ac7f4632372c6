import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { publicSurface, SURFACE_FILE } from "../scripts/surface/public-surface.ts";

const released = readFileSync(SURFACE_FILE, "utf8").trimEnd().split("\n");
const current = await publicSurface();

it("still has every released name, flag and exit code", () => {
  expect(released.filter((line) => !current.includes(line))).toEqual([]);
});

it("has recorded every new one: run `pnpm surface`", () => {
  expect(current.filter((line) => !released.includes(line))).toEqual([]);
});
