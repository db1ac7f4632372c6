import { chmodSync, readFileSync, statfsSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { encryptBytes, X25519Recipient } from "@stowage/age";
import {
  AGENT_FAILURE,
  AGENT_SIGN_REQUEST,
  canMountDisks,
  flipBit,
  repositoryRoot,
  run,
  runOk,
  startAgent,
  startFakeAgent,
  startTerminal,
  tempFolder,
  vectorKey,
} from "@stowage/testkit";
import { describe, expect, it } from "vitest";
import {
  ageKey,
  editorThat,
  encrypted,
  memoryFolder,
  namesIn,
  opened,
  put,
  stanzaTypes,
  underPassphrase,
} from "./fixtures.ts";

const [mine, theirs] = await Promise.all([ageKey(), ageKey()]);
const [ssh, rsa] = [vectorKey("ed25519"), vectorKey("rsa")];
const agent = await startAgent([ssh]);
const append = editorThat('printf " edited" >> "$1"');

async function edit(args, EDITOR = append, env = {}) {
  const memory = memoryFolder();
  const result = await run("stowage", ["edit", ...args], { env: { EDITOR, XDG_RUNTIME_DIR: memory, ...env } });
  return { ...result, memory, left: namesIn(memory) };
}

describe("edit", () => {
  it.each([false, true])("saves a change, keeps the mode, and leaves nothing behind (armor: %s)", async (armor) => {
    const file = await encrypted([mine], "secret", { armor });
    chmodSync(file, 0o640);
    expect(await edit(["-i", mine.path, file])).toMatchObject({ code: 0, stderr: "", left: [] });
    expect(await opened(file, mine)).toBe("secret edited");
    expect(readFileSync(file, "latin1").startsWith("-----BEGIN AGE")).toBe(armor);
    expect(statSync(file).mode & 0o777).toBe(0o640);
  });

  it("gives VISUAL a private file in memory, under a name that no shell acts on", async () => {
    const file = await encrypted([mine], "secret", { path: join(tempFolder(), "$(a b).yaml.age") });
    const before = readFileSync(file, "hex");
    const VISUAL = editorThat('stat -c %a "$1" "$(dirname "$1")"; stat -f -c %T "$1"; basename "$1"; cat "$1"');
    const { code, text, stderr } = await edit(["-i", mine.path, file], "false", { VISUAL });
    expect([code, text]).toEqual([0, "600\n700\ntmpfs\n__a_b_.yaml\nsecret"]);
    expect(stderr).toContain("nothing was changed");
    expect(readFileSync(file, "hex")).toBe(before);
  });

  it("takes a file that the editor replaced, even with an empty one", async () => {
    const file = await encrypted([mine]);
    await edit(["-i", mine.path, file], editorThat(': > "$1.new"; mv "$1.new" "$1"'));
    expect(await opened(file, mine)).toBe("");
  });

  it("does not take two stanzas that one plugin opens for one recipient", async () => {
    const plugin = put(
      join(tempFolder(), "age-plugin-ring"),
      `#!${process.execPath}
      import(${JSON.stringify(join(repositoryRoot, "dist/library/index.js"))}).then(({ runPlugin }) => runPlugin({
        name: "ring",
        identityAsRecipient: () => ({ wrap: async (body) => ({ stanzas: [{ type: "ring", args: ["first"], body }] }) }),
        identity: () => ({ unwrap: async (stanzas) => stanzas.find(({ type }) => type === "ring")?.body }),
      }));`,
      0o755,
    );
    const recipient = (key) => ({ wrap: async (body) => ({ stanzas: [{ type: "ring", args: [key], body }] }) });
    const codeFor = async (keys) => {
      const file = put(join(tempFolder(), "file.age"), await encryptBytes(Buffer.from("secret"), keys.map(recipient)));
      return (await edit(["-j", "ring", file], append, { PATH: `${dirname(plugin)}:${process.env.PATH}` })).code;
    };
    expect([await codeFor(["first"]), await codeFor(["first", "second"])]).toEqual([0, 1]);
  });

  it("creates a file only when told whom it is for", async () => {
    const file = join(tempFolder(), "new.age");
    expect((await edit([file])).stderr).toContain("To create the file");
    expect((await edit(["-r", mine.recipient, file])).code).toBe(0);
    expect(await opened(file, mine)).toBe(" edited");
  });

  it("keeps a passphrase, asked for once", async () => {
    const file = await underPassphrase("word");
    const terminal = startTerminal(`stowage edit ${file}`, {
      env: { EDITOR: append, XDG_RUNTIME_DIR: memoryFolder() },
    });
    await terminal.expect("Enter passphrase:");
    terminal.type("word\r");
    expect((await terminal.done).code).toBe(0);
    const { text } = await runOk("stowage", ["-d", "--passphrase-file", put(`${file}.word`, "word"), file]);
    expect(text).toBe("secret edited");
  });

  it("signs again, or calls the signature stale", async () => {
    const file = await encrypted([mine]);
    const verifying = ["-i", mine.path, "--verify", put(`${file}.allowed`, `me ${ssh.publicLine}`), file];
    await edit(["-i", mine.path, "--sign", ssh.path, file]);
    expect(await edit([...verifying, "--sign", ssh.path])).toMatchObject({ code: 0, left: [] });
    expect((await edit(verifying)).stderr).toMatch(/good signature[\s\S]*is now stale/);
    expect(await edit(verifying)).toMatchObject({ code: 1, stderr: expect.stringContaining("bad signature") });
  });

  it("shows the editor nothing of a damaged file", async () => {
    const file = await encrypted([mine], "x".repeat(200_000));
    put(file, flipBit(readFileSync(file), -1));
    expect(await edit(["-i", mine.path, file], "echo")).toMatchObject({ code: 1, text: "", left: [] });
  });
});

describe("recipients", () => {
  it("are rebuilt from the agent's key, its address, its plain form and ~/.ssh", async () => {
    const { env } = agent;
    const file = join(tempFolder(), "file.age");
    const address = /age1\w+/.exec((await runOk("stowage-keygen", ["--ssh-agent"], { env })).text)[0];
    const recipients = [address, ssh.publicLine, rsa.publicLine].flatMap((text) => ["-r", text]);
    await runOk("stowage", ["-e", "-j", "sshagent", ...recipients, "-o", file], { env, input: "secret" });
    const HOME = dirname(dirname(put(join(tempFolder(), ".ssh", "backup.pub"), rsa.publicLine)));
    expect(await edit([file], append, { ...env, HOME })).toMatchObject({ code: 0, stderr: "" });
    // With the key file in place of the agent.
    expect(await edit(["-i", ssh.path, file], append, { HOME })).toMatchObject({ code: 0, stderr: "" });
    expect(await stanzaTypes(file)).toEqual(["X25519", "ssh-ed25519", "ssh-rsa", "sshagent-v1"]);
    expect(await opened(file, undefined, env)).toBe("secret edited edited");
    expect(await opened(file, rsa)).toBe("secret edited edited");
  });

  it("are rebuilt from a salted post-quantum address", async () => {
    const path = join(tempFolder(), "address.txt");
    const file = `${path}.age`;
    await runOk("stowage-keygen", ["--ssh-agent", "--new-address", "-pq", "-o", path], agent);
    await runOk("stowage", ["-e", "-i", path, "-o", file], { env: agent.env, input: "secret" });
    expect((await edit(["-i", path, file], append, agent.env)).code).toBe(0);
    expect((await runOk("stowage", ["-d", "-i", path, file], agent)).text).toBe("secret edited");
  });

  it.each([
    ["X25519", theirs],
    ["ssh-rsa", rsa],
  ])("of type %s that are not the user's must be named before the editor starts", async (type, other) => {
    const file = await encrypted([mine, other]);
    const refused = await edit(["-i", mine.path, "-j", "sshagent", file], "echo", agent.env);
    expect(refused).toMatchObject({ code: 1, text: "", left: [] });
    expect(refused.stderr).toContain(`1 recipient (${type}) that cannot be rebuilt`);
    const list = put(`${file}.list`, `${mine.recipient}\n${other.recipient ?? other.publicLine}\n`);
    expect((await edit(["-i", mine.path, "-R", list, file])).code).toBe(0);
    expect(await stanzaTypes(file)).toEqual(["X25519", type]);
    for (const key of [mine, other]) expect(await opened(file, key)).toBe("secret edited");
  });

  it("are dropped only with a warning", async () => {
    const file = await encrypted([mine, theirs]);
    expect((await edit(["-i", mine.path, "-r", mine.recipient, file])).stderr).toContain("will drop at least 1");
  });

  it("do not include grease", async () => {
    const grease = { wrap: async () => ({ stanzas: [{ type: "a-grease", args: [], body: new Uint8Array(3) }] }) };
    const bytes = await encryptBytes(Buffer.from("secret"), [grease, X25519Recipient.parse(mine.recipient)]);
    expect(await edit(["-i", mine.path, put(join(tempFolder(), "file"), bytes)])).toMatchObject({ code: 0 });
  });
});

describe("an editor that fails", () => {
  it.each([
    ["no-such-editor", "could not be run"],
    ["false", "exited with code 1"],
    ["", "no editor is set"],
  ])("such as %j leaves the file, and no plaintext", async (editor, message) => {
    const file = await encrypted([mine]);
    const result = await edit(["-i", mine.path, file], editor);
    expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining(message), left: [] });
    expect(await opened(file, mine)).toBe("secret");
  });

  it("after a change has that change kept, but not saved", async () => {
    const file = await encrypted([mine]);
    const { stderr } = await edit(["-i", mine.path, file], editorThat('echo work > "$1"; exit 3'));
    expect(readFileSync(/kept, unencrypted, in "(.*)"/.exec(stderr)[1], "utf8")).toBe("work\n");
    expect(await opened(file, mine)).toBe("secret");
  });
});

const TMPFS = 0x01021994;
const disk = tempFolder();

describe.skipIf(!canMountDisks() || statfsSync(disk).type === TMPFS)("with no folder in memory", () => {
  it("says so, and goes on only after a yes", async () => {
    const file = await encrypted([mine]);
    // /dev/shm is made read-only, in a mount namespace that only this command sees.
    const command = `unshare -m sh -c 'mount -t tmpfs -o ro none /dev/shm && exec stowage edit -i ${mine.path} ${file}'`;
    const env = { EDITOR: append, XDG_RUNTIME_DIR: undefined, TMPDIR: disk };
    const refused = await run("sh", ["-c", command], { env });
    expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining("no folder in memory") });
    const terminal = startTerminal(command, { env });
    await terminal.expect("[y/N]");
    terminal.type("y\r");
    expect((await terminal.done).code).toBe(0);
    expect(await opened(file, mine)).toBe("secret edited");
    expect(namesIn(disk)).toEqual([]);
  });
});

describe("edit with an installed sealed key", async () => {
  const env = { ...agent.env, XDG_CONFIG_HOME: tempFolder() };
  await runOk("stowage-keygen", ["--seal", rsa.path, "--install"], { env });

  it("keeps that key's plain stanza", async () => {
    const file = await encrypted([rsa]);
    expect((await edit([file], append, env)).code).toBe(0);
    expect(await opened(file, rsa)).toBe("secret edited");
  });

  it("does not turn a stanza that an agent opens into one that it cannot", async () => {
    const file = join(tempFolder(), "notes.age");
    await runOk("stowage", ["-e", "-j", "sshagent", "-o", file], {
      input: "secret",
      env: (await startAgent([rsa])).env,
    });
    const { code, stderr } = await edit([file], append, env);
    expect([code, await stanzaTypes(file)]).toEqual([1, ["sshagent-v1"]]);
    expect(stderr).toContain("cannot be rebuilt");
  });
});

it("edit tries no more default addresses once a signature is declined", async () => {
  const declining = await startFakeAgent(await startAgent([ssh, rsa]), ({ request, forward }) =>
    request[0] === AGENT_SIGN_REQUEST ? Uint8Array.of(AGENT_FAILURE) : forward(),
  );
  const { stderr } = await edit(["-i", mine.path, await encrypted([mine, theirs])], append, declining.env);
  expect(stderr).toContain("cannot be rebuilt");
  expect(declining.signRequests()).toBe(1);
});
