import { appendFileSync, existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import {
  AGENT_FAILURE,
  AGENT_SIGN_REQUEST,
  canMountDisks,
  makeReadOnly,
  run,
  seededBytes,
  smallDisk,
  start,
  startAgent,
  startFakeAgent,
  tempFolder,
  vectorKey,
  waitFor,
} from "@stowage/testkit";
import { describe, expect, it } from "vitest";
import { ageKey, editorThat, encrypted, memoryFolder, namesIn, opened, put } from "./fixtures.ts";

const [key, next] = await Promise.all([ageKey(), ageKey()]);
const ssh = vectorKey("ed25519");
const agent = await startAgent([ssh]);
const append = editorThat('printf " edited" >> "$1"');
const keptFile = (stderr) => /kept, unencrypted, in "(.*)"/.exec(stderr)[1];
const modeOf = (path) => statSync(path).mode & 0o777;

/** Runs stowage with an agent that calls `fault` in place of answering its `nth` request for a signature. */
async function withFault(args, nth, fault, env = {}) {
  let count = 0;
  const fake = await startFakeAgent(agent, ({ request, forward }) =>
    request[0] === AGENT_SIGN_REQUEST && ++count === nth ? fault(started.child, forward) : forward(),
  );
  const started = start("stowage", args, { env: { ...fake.env, ...env } });
  return started.done;
}

// The agent is asked twice to try the recipients, twice more with the temporary file open, and once when that is whole.
const toAgent = ["-i", key.path, "-r", key.recipient, "-j", "sshagent", "--sign", `${ssh.path}.pub`];

describe("rekey", () => {
  it.each(["SIGTERM", "SIGKILL"].flatMap((signal) => [1, 3, 5, 6, 8].map((nth) => [signal, nth])))(
    "that gets %s at signature %i leaves each file whole, and nothing that the next run does not clear",
    async (signal, nth) => {
      const folder = tempFolder();
      const files = await Promise.all(
        ["a", "b"].map((name) => encrypted([key], "secret", { path: join(folder, name) })),
      );
      const result = await withFault(["rekey", ...toAgent, folder], nth, (child) => void child.kill(signal));
      expect(result.signal).toBe(signal);
      for (const file of files) expect(await opened(file, key)).toBe("secret");
      const leftovers = () => readdirSync(folder).filter((name) => name.startsWith("."));
      expect(leftovers().length > 0).toBe(signal === "SIGKILL" && nth > 1);
      for (const name of leftovers()) {
        expect(modeOf(join(folder, name))).toBe(0o600);
        expect(readFileSync(join(folder, name), "latin1")).not.toContain("secret");
      }
      expect((await run("stowage", ["rekey", ...toAgent, folder], agent)).code).toBe(0);
      expect(namesIn(folder)).toEqual(["a", "a.sig", "b", "b.sig"]);
    },
  );

  it.each(["SIGTERM", "SIGKILL"])("that gets %s while a large file streams leaves it whole", async (signal) => {
    const content = "0123456789abcdef".repeat(1 << 20);
    const file = await encrypted([key], content);
    const { child, done } = start("stowage", ["rekey", "-i", key.path, "-r", key.recipient, file]);
    await waitFor(() => child.exitCode !== null || readdirSync(dirname(file)).length > 1);
    child.kill(signal);
    await done;
    expect((await opened(file, key)) === content).toBe(true);
  });

  it.each([3, 5])("leaves a file alone that grows at signature %i", async (nth) => {
    const file = await encrypted([key]);
    const changed = Buffer.concat([readFileSync(file), Buffer.from("more")]);
    const result = await withFault(["rekey", ...toAgent, file], nth, (_, forward) => {
      appendFileSync(file, "more");
      return forward();
    });
    expect(result.code).toBe(1);
    expect(readFileSync(file)).toEqual(changed);
    expect(namesIn(dirname(file))).toHaveLength(1);
  });

  it("waits only once for an agent that hangs", async () => {
    const files = [await encrypted([key]), await encrypted([key])];
    const { env } = await startFakeAgent(agent, () => undefined);
    const { code, stderr } = await run("stowage", ["rekey", "-r", next.recipient, ...files], {
      env: { ...env, STOWAGE_AGENT_TIMEOUT: "0.05" },
    });
    expect([code, stderr]).toEqual([1, expect.stringMatching(/timed out[\s\S]*1 failed, 1 not tried/)]);
  });

  it("gives way to a second run that finishes first", async () => {
    const file = await encrypted([key]);
    const result = await withFault(["rekey", ...toAgent, file], 5, async (_, forward) => {
      await run("stowage", ["rekey", "--add", "-i", key.path, "-r", next.recipient, file]);
      return forward();
    });
    expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining("changed by something else") });
    expect(await opened(file, next)).toBe("secret");
    expect(namesIn(dirname(file))).toHaveLength(1);
  });
});

describe("edit", () => {
  /** Starts an edit whose editor runs `script` and then waits. */
  async function startEditing(script) {
    const [file, memory] = [await encrypted([key]), memoryFolder()];
    const [ready, release] = [`${tempFolder()}/ready`, `${tempFolder()}/release`];
    const editor = `exec > /dev/null 2>&1; ${script}; touch ${ready}; until [ -e ${release} ] || [ ! -e ${ready} ]; do sleep 0.05; done`;
    const env = { EDITOR: `exec ${editorThat(editor)}`, XDG_RUNTIME_DIR: memory };
    const started = start("stowage", ["edit", "-i", key.path, file], { env });
    await waitFor(() => existsSync(ready), "the editor");
    const another = (EDITOR) => run("stowage", ["edit", "-i", key.path, file], { env: { ...env, EDITOR } });
    return { ...started, file, memory, another, release: () => put(release, "") };
  }

  it.each(["SIGTERM", "SIGHUP"])("that gets %s before any change leaves no plaintext", async (signal) => {
    const { child, done, memory } = await startEditing("true");
    child.kill(signal);
    await done;
    expect(namesIn(memory)).toEqual([]);
  });

  it("that is ended after a change keeps it, and no later run clears it", async () => {
    const { child, done, file, another } = await startEditing('echo work > "$1"');
    child.kill("SIGTERM");
    const kept = keptFile((await done).stderr);
    await another("true");
    expect([readFileSync(kept, "utf8"), modeOf(kept), modeOf(dirname(kept))]).toEqual(["work\n", 0o600, 0o700]);
    expect(await opened(file, key)).toBe("secret");
  });

  it("leaves Ctrl-C to the editor", async () => {
    const { child, done, file, release } = await startEditing('printf work > "$1"');
    child.kill("SIGINT");
    release();
    expect((await done).code).toBe(0);
    expect(await opened(file, key)).toBe("work");
  });

  it("that gets SIGKILL leaves private files, which the next run clears", async () => {
    const { child, done, memory, another, release } = await startEditing('cp "$1" "$1.swap"; echo more > "$1.new"');
    child.kill("SIGKILL");
    release();
    await done;
    expect(namesIn(memory).map((name) => modeOf(join(memory, name)))).toEqual([0o700, 0o600, 0o600, 0o600]);
    await another("true");
    expect(namesIn(memory)).toEqual([]);
  });

  it("that a second edit overtakes loses neither", async () => {
    const { done, file, another, release } = await startEditing('echo work > "$1"');
    expect((await another(append)).code).toBe(0);
    release();
    const { code, stderr } = await done;
    expect([code, readFileSync(keptFile(stderr), "utf8")]).toEqual([1, "work\n"]);
    expect(await opened(file, key)).toBe("secret edited");
  });

  it.each([
    ["the agent declines", () => Uint8Array.of(AGENT_FAILURE)],
    ["it gets SIGTERM", (child) => void child.kill()],
  ])("keeps the edit when %s during the save", async (_, fault) => {
    const file = await encrypted([key]);
    const env = { EDITOR: append, XDG_RUNTIME_DIR: memoryFolder() };
    const { stderr } = await withFault(["edit", "-i", key.path, "--sign", `${ssh.path}.pub`, file], 1, fault, env);
    expect(readFileSync(keptFile(stderr), "utf8")).toBe("secret edited");
    expect(await opened(file, key)).toBe("secret");
    expect(namesIn(dirname(file))).toHaveLength(1);
  });
});

describe.skipIf(!canMountDisks())("on a small disk", () => {
  const content = seededBytes(100_000).toString("hex");
  const commands = [
    ["rekey", "-i", key.path, "-r", next.recipient],
    ["rekey", "--add", "-i", key.path, "-r", next.recipient],
    ["edit", "-i", key.path],
  ];

  it.each([
    ["full", "no space left"],
    ["read-only", "read-only"],
  ])("that is %s, the file stays as it was", async (state, message) => {
    const disk = await smallDisk("256k");
    const file = await encrypted([key], content, { path: join(disk, "file.age") });
    if (state === "read-only") await makeReadOnly(disk);
    for (const args of commands) {
      const memory = memoryFolder();
      const { code, stderr } = await run("stowage", [...args, file], {
        env: { EDITOR: append, XDG_RUNTIME_DIR: memory },
      });
      expect([code, stderr]).toEqual([1, expect.stringContaining(message)]);
      expect(namesIn(disk)).toEqual(["file.age"]);
      // A read-only disk is found out before the editor starts.
      if (args[0] === "edit" && state === "full") expect(statSync(keptFile(stderr)).size).toBe(content.length + 7);
      else expect(namesIn(memory)).toEqual([]);
    }
    expect((await opened(file, key)) === content).toBe(true);
  });
});
