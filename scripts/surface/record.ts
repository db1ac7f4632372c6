import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { publicSurface, SURFACE_FILE } from "./public-surface.ts";

// Only ever adds: a line that was released stays.
const released = existsSync(SURFACE_FILE) ? readFileSync(SURFACE_FILE, "utf8").trimEnd().split("\n") : [];
writeFileSync(SURFACE_FILE, `${[...new Set([...released, ...(await publicSurface())])].sort().join("\n")}\n`);
