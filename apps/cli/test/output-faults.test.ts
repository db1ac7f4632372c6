import { appendFileSync, chmodSync, existsSync, readdirSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  canMountDisks,
  flipBit,
  makeReadOnly,
  seededBytes,
  sha256Hex,
  smallDisk,
  start,
  waitFor,
} from "@stowage/testkit";
import { describe, expect, it } from "vitest";
import { workspace } from "./workspace.ts";

const data = seededBytes(600_000);
const DECRYPT = ["-d", "-i", "key", "-o", "out"];

async function prepared() {
  const w = workspace();
  w.write("out", "old");
  return { w, file: await w.encrypted(data) };
}

/** Starts a decryption that has been given only part of its file, and waits until it has written `written` bytes. */
async function halfway(w, part, written) {
  const before = w.leftovers();
  const running = start("stowage", DECRYPT, { cwd: w.cwd, input: part });
  const size = (name) => statSync(w.path(name), { throwIfNoEntry: false })?.size ?? -1;
  await waitFor(() => w.leftovers().some((name) => !before.includes(name) && size(name) >= written), "output");
  return running;
}

describe.each([
  ["in the header", 60, 0],
  ["after some plaintext", 300_000, 1],
  ["before the last byte", -1, 1],
])("stopped %s", (_, cut, written) => {
  it.each(["SIGTERM", "SIGINT", "SIGHUP"])("%s leaves the old file and nothing else", async (signal) => {
    const { w, file } = await prepared();
    const { child, done } = await halfway(w, file.subarray(0, cut), written);
    child.kill(signal);
    expect((await done).signal).toBe(signal);
    expect([w.text("out"), w.leftovers()]).toEqual(["old", []]);
  });

  it("SIGKILL leaves a private file, which the next run clears", async () => {
    const { w, file } = await prepared();
    const { child, done } = await halfway(w, file.subarray(0, cut), written);
    child.kill("SIGKILL");
    await done;
    expect([w.text("out"), w.leftovers().map(w.mode)]).toEqual(["old", [0o600]]);
    await w.stowage(DECRYPT, { input: file });
    expect([sha256Hex(w.read("out")), w.leftovers()]).toEqual([sha256Hex(data), []]);
  });
});

it("lets two runs write one target, each whole", async () => {
  const { w, file } = await prepared();
  const slow = await halfway(w, file.subarray(0, 300_000), 1);
  await w.stowage(DECRYPT, { input: await w.encrypted("quick") });
  expect(w.text("out")).toBe("quick");
  slow.child.stdin.end(file.subarray(300_000));
  expect((await slow.done).code).toBe(0);
  expect([sha256Hex(w.read("out")), w.leftovers()]).toEqual([sha256Hex(data), []]);
});

it("keeps the old file when the last chunk is damaged", async () => {
  const { w, file } = await prepared();
  expect((await w.stowage(DECRYPT, { input: flipBit(file, -1) })).code).toBe(1);
  expect([w.text("out"), w.leftovers()]).toEqual(["old", []]);
});

it.skipIf(!canMountDisks())("keeps the old file on a full or read-only disk", async () => {
  const { w, file } = await prepared();
  const disk = await smallDisk("128k");
  const args = ["-d", "-i", "key", "-o", join(disk, "out")];
  writeFileSync(join(disk, "out"), "old");
  expect(await w.stowage(args, { input: file })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("no space"),
  });
  await makeReadOnly(disk);
  expect(await w.stowage(args, { input: file })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("read-only"),
  });
  expect([readdirSync(disk), statSync(join(disk, "out")).size]).toEqual([["out"], 3]);
});

it("fails when the input changes after it was opened", async () => {
  const { w } = await prepared();
  await w.bash("mkfifo list");
  // The input is opened before the recipients are read, so opening this pipe marks the moment.
  const { done } = start("stowage", ["-R", "list", "-o", "out", "plain"], { cwd: w.cwd });
  const feeder = start("bash", ["-c", "exec 3> list; echo open; cat >&3"], { cwd: w.cwd });
  await waitFor(() => feeder.output().includes("open"));
  appendFileSync(w.path("plain"), "more");
  feeder.child.stdin.end(w.recipient);
  expect(await done).toMatchObject({ code: 1, stderr: expect.stringContaining("changed while") });
  expect([w.text("out"), w.leftovers()]).toEqual(["old", []]);
});

it("makes new plaintext private and new ciphertext ordinary, and keeps a mode", async () => {
  const w = workspace();
  await w.stowage(["-r", w.recipient, "-o", "sealed", "plain"]);
  await w.stowage([...DECRYPT, "sealed"]);
  expect([w.mode("sealed"), w.mode("out")]).toEqual([0o644, 0o600]);
  chmodSync(w.path("out"), 0o640);
  await w.stowage([...DECRYPT, "sealed"]);
  expect(w.mode("out")).toBe(0o640);
});

it("writes to descriptors and devices where they stand", async () => {
  const w = workspace();
  w.write("sealed", await w.encrypted("text\n"));
  w.write("log", "start\n");
  const open = "stowage -d -i key sealed -o";
  const result = await w.bash(`${open} /dev/stdout >> log && ${open} /dev/null && ${open} >(cat)`);
  expect([result.code, result.text, w.text("log")]).toEqual([0, "text\n", "start\ntext\n"]);
  expect(statSync("/dev/null").isCharacterDevice()).toBe(true);
});

it.each([
  ["-o plain plain", "the input"],
  ["-o link < plain", "the input"],
  ["plain >> plain", "the input"],
  ["-o key plain", "the identity file"],
  ["-o list -R list plain", "the recipients file"],
])("refuses %s", async (args, what) => {
  const w = workspace();
  symlinkSync("plain", w.path("link"));
  w.write("list", w.recipient);
  const before = ["plain", "key", "list"].map(w.text);
  const result = await w.bash(`stowage -e -i key ${args}`);
  expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining(`same file as ${what}`) });
  expect(["plain", "key", "list"].map(w.text)).toEqual(before);
});

it("ends quietly when the pipe is closed, and makes no file when it cannot start", async () => {
  const w = workspace();
  expect(await w.bash("stowage -e -i key /dev/zero | head -c 3")).toMatchObject({ code: 141, text: "age", stderr: "" });
  expect((await w.stowage(["-e", "-j", "sshagent", "-o", "new", "plain"])).code).toBe(1);
  expect([existsSync(w.path("new")), w.leftovers()]).toEqual([false, []]);
});
