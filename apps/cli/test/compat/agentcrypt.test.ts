import { chmodSync, mkdirSync, readFileSync, statSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  flipBit,
  run,
  runOk,
  seededBytes,
  sha256Hex,
  shell,
  startAgent,
  startTerminal,
  tempFolder,
} from "@stowage/testkit";
import { describe, expect, it } from "vitest";
import { ED, edKey, linkNamed, listing, peer, RSA, rsaKey, sample } from "./setup.ts";

const { env } = await startAgent([edKey, rsaKey]);
const ours = linkNamed("agentcrypt");
const real = peer("agentcrypt");

function folderWith(files) {
  const cwd = tempFolder();
  for (const [name, content] of Object.entries(files)) writeFileSync(join(cwd, name), content);
  return { cwd, env, read: (name) => readFileSync(join(cwd, name), "utf8") };
}

it.each([
  [[], ".acb"],
  [["-t"], ".act"],
])("replaces files in place with %j, and keeps mode and times", async (flags, suffix) => {
  const place = folderWith({ a: "one\ntwo", "-": "" });
  chmodSync(join(place.cwd, "a"), 0o640);
  utimesSync(join(place.cwd, "a"), 1_000_000, 2_000_000.5);
  await runOk("stowage", ["agentcrypt", ...flags, "a", "-"], place);
  expect(listing(place.cwd)).toEqual([`-${suffix}`, `a${suffix}`]);
  const { stderr } = await runOk(ours, ["-dv", ...flags, "--", `a${suffix}`, `-${suffix}`], place);
  expect(stderr).toContain(`decrypting a${suffix} to a in `);
  const { mode, mtimeMs, atimeMs } = statSync(join(place.cwd, "a"));
  expect([mode & 0o777, atimeMs, mtimeMs]).toEqual([0o640, 1_000_000_000, 2_000_000_500]);
  expect([listing(place.cwd), place.read("a")]).toEqual([["-", "a"], "one\ntwo"]);
});

it("keeps the input under -k and -c", async () => {
  const place = folderWith({ a: "text" });
  await runOk(ours, ["-k", "-e", RSA.slice(0, 14), "a"], place);
  expect((await runOk(ours, ["-dc", "a.acb"], place)).text).toBe("text");
  expect(listing(place.cwd)).toEqual(["a", "a.acb"]);
});

it("asks before it overwrites, unless forced", async () => {
  const place = folderWith({ a: "1", b: "2", "a.acb": "old", "b.acb": "old" });
  const { stderr } = await runOk(ours, ["a", "b"], { ...place, input: "no\n Y\n" });
  expect(stderr).toContain("a.acb already exists; do you wish to overwrite (y or n)? ");
  expect([listing(place.cwd), place.read("a.acb")]).toEqual([["a", "a.acb", "b.acb"], "old"]);
  await runOk(ours, ["-f", "a"], place);
  expect((await runOk(ours, ["-dc", "a.acb", "b.acb"], place)).text).toBe("12");
});

it("ignores what agentcrypt ignores, and goes on after a missing file", async () => {
  const place = folderWith({ "done.ACB": "", setuid: "", last: "" });
  mkdirSync(join(place.cwd, "folder"));
  symlinkSync("last", join(place.cwd, "link"));
  chmodSync(join(place.cwd, "setuid"), 0o4755);
  expect(
    (await runOk(ours, ["folder", "link", "done.ACB", "setuid"], place)).stderr.match(/ - ignored\n/g),
  ).toHaveLength(4);
  expect((await runOk(ours, ["-d", "last"], place)).stderr).toContain("suffix is not .acb");
  expect((await run(ours, ["missing", "last"], place)).code).toBe(1);
  expect(listing(place.cwd)).toEqual(["done.ACB", "folder", "last.acb", "link", "setuid"]);
});

it("keeps the input and an old output when decryption fails", async () => {
  const place = folderWith({ "a.acb": flipBit(readFileSync(sample("ed25519-9915.acb").path), -1), a: "old" });
  const { code, stderr } = await run(ours, ["-df", "a.acb"], place);
  expect([code, listing(place.cwd), place.read("a")]).toEqual([1, ["a", "a.acb"], "old"]);
  expect(stderr).toContain("does not authenticate");
});

it("does not write through a link", async () => {
  const place = folderWith({ a: "text" });
  symlinkSync("elsewhere", join(place.cwd, "a.acb"));
  expect((await run(ours, ["-f", "a"], place)).code).toBe(1);
  expect(listing(place.cwd)).toEqual(["a", "a.acb"]);
});

it.each([[["-z"]], [["-d", "-e", ED]], [["-e", "nosuchkey"]]])("exits 1 for %j", async (args) => {
  expect(await run(ours, args, { env })).toMatchObject({ code: 1, text: "" });
});

it("on a terminal, refuses binary output and hides typed text", async () => {
  const refused = await startTerminal(`${ours} < /dev/null`, { env }).done;
  expect([refused.code, refused.text]).toEqual([1, expect.stringContaining("not written to a terminal")]);
  const cwd = tempFolder();
  const terminal = startTerminal(`${ours} -tv > typed.act; stty -a`, { env, cwd });
  await terminal.expect("in text mode");
  terminal.type("hunter2\r\x04");
  const { text } = await terminal.done;
  expect(text).not.toContain("hunter2");
  expect(text).toMatch(/ echo /);
  expect((await runOk(ours, ["-tdc", "typed.act"], { env, cwd })).text).toBe("hunter2\n");
});

describe.skipIf(!real)("beside libagentcrypt", () => {
  it.each([
    [ED, [], "0", 8192],
    [RSA, [], "0", 10_000],
    [RSA, [], "1", 0],
    [ED, ["-t"], "0", 1000],
    [RSA, ["-t"], "0", 1000],
  ])("passes files both ways with %s %j, legacy %s", async (key, flags, legacy, size) => {
    const input = seededBytes(size);
    for (const [writer, reader] of [
      [ours, real],
      [real, ours],
    ]) {
      const { stdout } = await runOk(writer, ["-e", key, ...flags], {
        env: { ...env, AGENTCRYPT_LEGACY: legacy },
        input,
      });
      expect(sha256Hex((await runOk(reader, ["-d", ...flags], { env, input: stdout })).stdout)).toBe(sha256Hex(input));
    }
  });
});

it("works as a filter in a pipeline", async () => {
  const input = seededBytes(1_000_000);
  expect(sha256Hex((await shell('"$1" | "$1" -d', { env, input }, [ours])).stdout)).toBe(sha256Hex(input));
});
