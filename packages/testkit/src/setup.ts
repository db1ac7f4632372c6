import { afterAll } from "vitest";
import { runCleanups, tempFolder } from "./cleanup.ts";
import { testPath } from "./paths.ts";

// No test, and no program that a test starts, may see the user's agent, keys, caches or habits.
const INHERITED = /^(STOWAGE_(CCTV|FUZZ_.*)|VITEST.*|NODE_ENV|TMPDIR)$/;
for (const name of Object.keys(process.env)) if (!INHERITED.test(name)) delete process.env[name];
Object.assign(process.env, { PATH: testPath, HOME: tempFolder(), LANG: "C.UTF-8", TZ: "UTC", TERM: "xterm" });
process.umask(0o022);

afterAll(runCleanups);
