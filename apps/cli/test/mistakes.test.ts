import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { rawTar, startAgent, vectorKey } from "@stowage/testkit";
import { beforeAll, describe, expect, it } from "vitest";
import { memoryFolder } from "./manage/fixtures.ts";
import { workspace } from "./workspace.ts";

describe("a slip on the command line", () => {
  const w = workspace();
  let env = {};

  beforeAll(async () => {
    env = { ...(await startAgent([vectorKey("ed25519")])).env, VISUAL: "true", XDG_RUNTIME_DIR: memoryFolder() };
    mkdirSync(w.path("folder"));
    w.write("note.age", await w.encrypted("a note"));
    w.write("tar.age", await w.encrypted(rawTar([{ name: "a.txt", data: "a" }])));
    w.write("note.age.sig", "-----BEGIN SSH SIGNATURE-----\n");
    await w.stowage(["tresor", "encrypt", "-o", "note.tresor", "plain"], { env });
  });

  it.each([
    ["decrypt note.age", 1, 'Did you mean "stowage -d"?'],
    ["mount tar.age folder", 1, 'Did you mean "stowage-mount"?'],
    ["extrct tar.age", 1, 'Did you mean "stowage extract"?'],
    ["rekye note.age", 1, 'Did you mean "stowage rekey"?'],
    ["-d missing", 1, 'cannot read "missing"'],
    ["-i key ls tar.age", 1, 'the command "ls" must come first'],
    ["-e -i key help", 1, 'cannot read "help"'],
    ["-p hunter2 plain", 1, "-p takes no value"],
    ["note.age", 1, "To decrypt, use -d."],
    ["pack folder", 1, "or use -j sshagent"],
    ["-d https://127.0.0.1/note.age?token", 1, "error: the input is a URL, and this command reads only files\n"],
    ["--decrpyt note.age", 2, "Did you mean --decrypt?"],
    ["-e -i key -o -a plain", 2, "-o/--output needs a value: OUTPUT, and -a is an option"],
    ["ls folder", 1, '"folder": it is a folder'],
    ["ls plain", 1, 'error: "plain" is not an age file'],
    ["verify -i key note.age tar.age", 1, 'error: "note.age" holds no tar or zip archive'],
    ["ls -i key tar.age *.txt", 1, "Paths take no wildcards."],
    ["extract -i key tar.age restored", 1, "To name the destination, use -C DIR."],
    ["rekey -j sshagent note.tresor", 1, "`stowage convert` makes an age file of it."],
    ["edit note.tresor", 1, "in the format of ssh-tresor"],
    ["edit folder", 1, '"folder": it is a folder'],
    ["convert note.tresor", 1, "Replace it with -f"],
    ["convert missing", 1, 'error: cannot read "missing"'],
    ["tresor decrypt note.age", 1, "`stowage inspect` tells its format"],
    ["-e -j ssh-agent plain", 1, "Did you mean -j sshagent?"],
    ["-e -j age-plugin-yubikey plain", 1, "Did you mean -j yubikey?"],
    ["-d --verify note.age.sig note.age", 2, '"note.age.sig" is a signature'],
    ["-d --verify note.age", 2, '"note.age" is an encrypted file'],
  ])("is named: stowage %s", async (line, code, text) => {
    expect(await w.stowage(line.split(" "), { env })).toMatchObject({ code, stderr: expect.stringContaining(text) });
  });

  it.each(["ls", "ls -i key tar.age", "pack -i key -o out", "rekey -j sshagent", "convert", "tresor decrypt"])(
    "does not have a secret key repeated by stowage %s",
    async (line) => {
      for (const key of [w.key.encode(), readFileSync(vectorKey("ed25519").path, "utf8")]) {
        const { code, stderr } = await w.stowage([...line.split(" "), "--", key], { env });
        expect(code).toBe(1);
        expect(stderr).not.toMatch(/[A-Za-z0-9+/]{40}/);
      }
    },
  );

  it("takes help as --help", async () => {
    expect(await w.stowage(["help", "pack"])).toMatchObject({ code: 0, text: (await w.stowage(["pack", "-h"])).text });
  });

  it("says that a new file left empty in the editor is not created", async () => {
    const { stderr } = await w.stowage(["edit", "-r", w.recipient, "new.age"], { env });
    expect(stderr).toContain('"new.age" is not created');
    expect(existsSync(w.path("new.age"))).toBe(false);
  });
});

it.each(["rekey -j sshagent", "-e -i key plain -o"])("does not repeat a URL's query after: %s", async (args) => {
  const { code, stderr } = await workspace().stowage([...args.split(" "), "https://localhost/a?signature=grant"]);
  expect([code, stderr.includes("grant")]).toEqual([1, false]);
});
