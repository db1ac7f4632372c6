import { chmodSync, linkSync, lstatSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { unwrapFileKey } from "@stowage/age";
import { parseIdentityFile } from "@stowage/keys";
import { flipBit, makeKey, run, runOk, startAgent, startTerminal, tempFolder, vectorKey } from "@stowage/testkit";
import { describe, expect, it } from "vitest";
import { ageKey, encrypted, headerOf, namesIn, opened, put, stanzaTypes, underPassphrase } from "./fixtures.ts";

const [old, next, quantum] = await Promise.all([ageKey(), ageKey(), ageKey("-pq")]);
const ssh = vectorKey("ed25519");
const { env } = await startAgent([ssh]);
const rekey = (args, options?) => run("stowage", ["rekey", ...args], options);
const toNext = ["-i", old.path, "-r", next.recipient];

async function fileKeyOf(path, key) {
  const [{ identity }] = await parseIdentityFile(readFileSync(key.path));
  return Buffer.from(await unwrapFileKey(await headerOf(path), [identity])).toString("hex");
}

describe("rekey", () => {
  it.each([false, true])("changes recipients and file key, and keeps the mode (armor: %s)", async (armor) => {
    const content = "0123456789".repeat(20_000);
    const file = await encrypted([old], content, { armor });
    chmodSync(file, 0o440);
    const before = await fileKeyOf(file, old);
    expect((await rekey([...toNext, file])).code).toBe(0);
    expect((await opened(file, next)) === content).toBe(true);
    expect(await opened(file, old)).toBeUndefined();
    expect(await fileKeyOf(file, next)).not.toBe(before);
    expect(readFileSync(file, "latin1").startsWith("-----BEGIN AGE")).toBe(armor);
    expect(statSync(file).mode & 0o777).toBe(0o440);
  });

  it("moves a file to the agent, and from it", async () => {
    const file = await encrypted([old]);
    expect((await rekey(["-i", old.path, "-j", "sshagent", file], { env })).stderr).toBe("stowage: rekeyed 1 file\n");
    expect(await opened(file, undefined, env)).toBe("secret");
    await rekey(["-r", next.recipient, file], { env });
    expect(await opened(file, next)).toBe("secret");
  });

  it("goes through folders and past failures, each file once, and sums up", async () => {
    const folder = tempFolder();
    const inFolder = (name, keys = [old]) => encrypted(keys, name, { path: join(folder, name) });
    const good = await Promise.all(["b.age", "deep/er/no-extension"].map((name) => inFolder(name)));
    const damaged = await inFolder("a-damaged.age");
    put(damaged, flipBit(readFileSync(damaged), -1));
    const outside = await encrypted([old]);
    symlinkSync(outside, join(folder, "link.age"));
    const others = [await inFolder("a-foreign.age", [ssh]), await inFolder(".git/object"), put(`${folder}/plain`, "x")];
    const untouched = () => [damaged, outside, ...others].map((path) => readFileSync(path, "hex"));
    const before = untouched();
    const { code, stderr } = await rekey([...toNext, folder, good[0], join(folder, "missing")]);
    expect(code).toBe(1);
    expect(stderr).toContain('a-foreign.age": no identity matched');
    expect(stderr).toMatch(/rekeyed 2 files, 3 failed, 2 skipped .*\n$/);
    expect(await Promise.all(good.map((path) => opened(path, next)))).toEqual(["b.age", "deep/er/no-extension"]);
    expect(untouched()).toEqual(before);
  });

  it("changes nothing in a dry run, and says what would fail", async () => {
    const files = [await encrypted([old]), await encrypted([ssh])];
    const before = readFileSync(files[0], "hex");
    const { code, stderr } = await rekey([...toNext, "--dry-run", ...files]);
    expect(code).toBe(1);
    expect(stderr).toMatch(/lock you out[\s\S]*would rekey 1 file, 1 failed/);
    expect(readFileSync(files[0], "hex")).toBe(before);
  });

  it("follows a link that is named, and tells of hard links", async () => {
    const file = await encrypted([old]);
    symlinkSync(file, `${file}.soft`);
    linkSync(file, `${file}.hard`);
    put(`${file}.sig`, "");
    expect((await rekey([...toNext, `${file}.soft`])).stderr).toMatch(/is now stale[\s\S]*other hard links/);
    expect(lstatSync(`${file}.soft`).isSymbolicLink()).toBe(true);
    expect(await opened(file, next)).toBe("secret");
  });

  it("takes 500 small files in one process", async () => {
    const folder = tempFolder();
    const bytes = readFileSync(await encrypted([old]));
    for (let index = 0; index < 500; index++) put(join(folder, `${index}.age`), bytes);
    expect((await rekey([...toNext, folder])).stderr).toContain("rekeyed 500 files");
    expect(namesIn(folder)).toHaveLength(500);
    expect(await opened(join(folder, "499.age"), next)).toBe("secret");
  });

  it.each([
    [[], "missing recipients"],
    [["-r", next.recipient, "-r", quantum.recipient], "post-quantum"],
    [["-j", "sshagent"], "SSH_AUTH_SOCK"],
    [["--add", "-p"], "cannot add a passphrase"],
  ])("refuses recipients that cannot be used before it starts (%#)", async (flags, message) => {
    const file = await encrypted([old]);
    const { code, stderr } = await rekey(["-i", old.path, ...flags, file]);
    expect(code).not.toBe(0);
    expect(stderr).toContain(message);
    expect(stderr).not.toContain("rekeyed");
  });
});

describe("the warning of a lock-out", () => {
  it("comes unless a key in -i, the agent or ~/.ssh opens the result", async () => {
    const warns = async (recipient, options?) => {
      const { stderr } = await rekey(["-n", "-i", old.path, "-r", recipient, await encrypted([old])], options);
      return stderr.includes("lock you out");
    };
    const address = /age1\w+/.exec((await runOk("stowage-keygen", ["--ssh-agent"], { env })).text)[0];
    const HOME = tempFolder();
    put(join(HOME, ".ssh", "id_ed25519"), readFileSync(ssh.path));
    expect(await warns(next.recipient, { env })).toBe(true);
    expect(await warns(old.recipient)).toBe(false);
    expect(await warns(address, { env })).toBe(false);
    expect(await warns(ssh.publicLine, { env: { HOME } })).toBe(false);
    // The agent holds this key, but cannot open what is encrypted to its plain form.
    expect(await warns(ssh.publicLine, { env })).toBe(true);
  });

  it("is on the terminal, with a way to stop, before any file is replaced", async () => {
    const terminal = startTerminal(`stowage rekey ${toNext.join(" ")} ${await encrypted([old])}`);
    await terminal.expect("press Ctrl-C to stop");
    terminal.type("\x03");
    expect((await terminal.done).text).toMatch(/lock you out[\s\S]*Ctrl-C/);
  });
});

describe("--add", () => {
  it.each([false, true])("keeps the stanzas and the payload (armor: %s)", async (armor) => {
    const file = await encrypted([old, ssh], "secret", { armor });
    const [before, bytes] = [await headerOf(file), readFileSync(file)];
    expect((await rekey([...toNext, "--add", file])).stderr).toBe("stowage: rekeyed 1 file\n");
    const after = await headerOf(file);
    expect(after.stanzas.slice(0, 2)).toEqual(before.stanzas);
    for (const key of [old, ssh, next]) expect(await opened(file, key)).toBe("secret");
    if (armor) expect(readFileSync(file, "latin1")).toMatch(/^-----BEGIN AGE/);
    else expect(readFileSync(file).subarray(after.size)).toEqual(bytes.subarray(before.size));
  });

  it("refuses a passphrase file, and classical beside post-quantum either way", async () => {
    for (const [file, recipient, message] of [
      [await underPassphrase("word"), next.recipient, "cannot add to a passphrase"],
      [await encrypted([old]), quantum.recipient, "post-quantum"],
      [await encrypted([quantum]), next.recipient, "post-quantum"],
    ]) {
      const before = readFileSync(file, "hex");
      const result = await rekey(["--add", "-i", old.path, "-i", quantum.path, "-r", recipient, file]);
      expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
      expect(readFileSync(file, "hex")).toBe(before);
    }
  });
});

describe("passphrases", () => {
  it("are each asked for once", async () => {
    const folder = tempFolder();
    const key = await makeKey("ed25519", "-N", "of the key");
    for (const name of ["a1", "a2"]) await encrypted([key], "secret", { path: join(folder, name) });
    for (const name of ["b1", "b3"]) await underPassphrase("first", join(folder, name));
    await underPassphrase("second", join(folder, "b2"));
    const terminal = startTerminal(`stowage rekey -i ${key.path} -R ${key.path}.pub ${folder}`);
    for (const answer of ["of the key", "first", "second"]) {
      await terminal.expect(/Enter passphrase[^:]*:/);
      terminal.type(`${answer}\r`);
    }
    expect(await terminal.done).toMatchObject({ code: 0, text: expect.stringContaining("rekeyed 5 files") });
    expect(await stanzaTypes(join(folder, "b3"))).toEqual(["ssh-ed25519"]);
  });

  it("can be changed", async () => {
    const file = await underPassphrase("before");
    const [before, after] = ["before", "after"].map((word) => put(join(dirname(file), word), `${word}\n`));
    expect((await rekey(["--passphrase-file", before, "--new-passphrase-file", after, file])).code).toBe(0);
    expect((await runOk("stowage", ["-d", "--passphrase-file", after, file])).text).toBe("secret");
  });
});

describe("signatures", () => {
  it("are renewed with --sign, checked first with --verify, and otherwise called stale", async () => {
    const file = await encrypted([old]);
    const allowed = put(`${file}.allowed`, `me ${ssh.publicLine}\n`);
    const same = ["-i", old.path, "-r", old.recipient, file];
    const check = ["-Y", "verify", "-n", "file", "-I", "me", "-f", allowed, "-s", `${file}.sig`];
    await runOk("ssh-keygen", ["-Y", "sign", "-n", "file", "-f", ssh.path, file]);
    const renewed = await rekey([...same, "--verify", allowed, "--sign", ssh.path]);
    expect(renewed.stderr).toMatch(/^stowage: good signature.* by me .*\nstowage: rekeyed 1 file\n$/);
    expect((await run("ssh-keygen", check, { input: readFileSync(file) })).code).toBe(0);
    expect((await rekey(same)).stderr).toContain("is now stale");
    expect((await rekey([...same, "--verify", allowed, "--sign", ssh.path])).stderr).toContain("bad signature");
    expect((await run("ssh-keygen", check, { input: readFileSync(file) })).code).not.toBe(0);
  });
});
