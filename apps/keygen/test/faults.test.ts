import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { canMountDisks, makeReadOnly, run, runOk, shell, smallDisk, tempFolder } from "@stowage/testkit";
import { expect, it } from "vitest";

const WHOLE_KEY = /^# created: .*\n# public key: (age1\w{58})\nAGE-SECRET-KEY-1\w{58}\n$/;

/** Has the process signal itself just before its first call of one function of node:fs. */
function signalAt(call: string, signal: string) {
  const preload = join(tempFolder(), "preload.cjs");
  writeFileSync(
    preload,
    `const fs = require("node:fs"), original = fs.${call};
    fs.${call} = (...args) => { fs.${call} = original; process.kill(process.pid, "${signal}"); return original(...args); };`,
  );
  return { NODE_OPTIONS: `--require ${JSON.stringify(preload)}` };
}

it.each(
  ["SIGKILL", "SIGTERM"].flatMap((signal) =>
    ["writeSync", "fsync", "linkSync", "unlinkSync"].map((call) => [signal, call]),
  ),
)("leaves a whole key or none after %s at %s, and the next run clears the rest", async (signal, call) => {
  const cwd = tempFolder();
  const result = await run("stowage-keygen", ["-o", "key.txt"], { cwd, env: signalAt(call, signal) });
  const hasKey = existsSync(join(cwd, "key.txt"));
  // A SIGTERM that comes after the point of no return lets the run finish.
  if (signal === "SIGKILL" || !hasKey) expect(result).toMatchObject({ signal, stderr: "" });
  if (hasKey) expect(readFileSync(join(cwd, "key.txt"), "utf8")).toMatch(WHOLE_KEY);
  for (const name of readdirSync(cwd)) expect(statSync(join(cwd, name)).mode & 0o777).toBe(0o600);
  if (signal === "SIGKILL") await runOk("stowage-keygen", ["-o", "next.txt"], { cwd });
  expect(readdirSync(cwd).filter((name) => !name.endsWith(".txt"))).toEqual([]);
});

it("lets exactly one of several runs at once write the file, and only that one print a public key", async () => {
  const cwd = tempFolder();
  const results = await Promise.all([0, 1, 2].map(() => run("stowage-keygen", ["-o", "key.txt"], { cwd })));
  const [, recipient] = readFileSync(join(cwd, "key.txt"), "utf8").match(WHOLE_KEY);
  expect(results.map(({ code }) => code).sort()).toEqual([0, 1, 1]);
  expect(results.flatMap(({ stderr }) => stderr.match(/age1\w+/g) ?? [])).toEqual([recipient]);
  expect(readdirSync(cwd)).toEqual(["key.txt"]);
});

it.skipIf(!canMountDisks())("prints no public key, and leaves nothing, on a full or read-only disk", async () => {
  const cwd = await smallDisk("4k");
  writeFileSync(join(cwd, "filler"), Buffer.alloc(4096));
  const failure = (cause: string) => ({ code: 1, stderr: expect.stringMatching(`^stowage-keygen: error: .*${cause}`) });
  expect(await run("stowage-keygen", ["-o", "key.txt"], { cwd })).toMatchObject(failure("no space left"));
  await makeReadOnly(cwd);
  expect(await run("stowage-keygen", ["-o", "key.txt"], { cwd })).toMatchObject(failure("read-only"));
  expect(readdirSync(cwd)).toEqual(["filler"]);
});

it.skipIf(!existsSync("/dev/full"))("prints no public key when standard output is full", async () => {
  expect((await shell("! stowage-keygen > /dev/full")).stderr).toMatch(/^stowage-keygen: error: .*no space left/);
});
