import { appendFileSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  AGENT_SIGN_REQUEST,
  canMountDisks,
  makeReadOnly,
  run,
  runOk,
  seededBytes,
  sha256Hex,
  smallDisk,
  start,
  startAgent,
  startFakeAgent,
  tempFolder,
  waitFor,
} from "@stowage/testkit";
import { describe, expect, it } from "vitest";
import { edKey, listing, RSA, rsaKey } from "./setup.ts";

const agent = await startAgent([edKey, rsaKey]);
const { env } = agent;
const plaintext = seededBytes(200_000);
const tresor = (await runOk("stowage", ["tresor", "encrypt"], { env, input: plaintext })).stdout;
const acb = (await runOk("stowage", ["agentcrypt"], { env, input: plaintext })).stdout;

/** An agent that runs `interfere` before its nth signature, which catches a command at a known point. */
function agentThat(nth, interfere) {
  let signatures = 0;
  return startFakeAgent(agent, async ({ request, forward, connection }) => {
    if (request[0] === AGENT_SIGN_REQUEST && ++signatures === nth && (await interfere(connection)) === "silent") return;
    return forward();
  });
}

// `signatures` is the last one that each command asks for: for convert, the one that checks the result.
describe.each([
  { args: ["tresor", "add-key", "-i", "-k", RSA, "a"], name: "a", content: tresor, result: "a", signatures: 2 },
  { args: ["agentcrypt", "a"], name: "a", content: plaintext, result: "a.acb", signatures: 2 },
  { args: ["agentcrypt", "-d", "a.acb"], name: "a.acb", content: acb, result: "a", signatures: 1 },
  { args: ["convert", "a.acb"], name: "a.acb", content: acb, result: "a.age", signatures: 4 },
])("stowage $args", ({ args, name, content, result, signatures }) => {
  function prepared(cwd = tempFolder()) {
    writeFileSync(join(cwd, name), content);
    return cwd;
  }

  function expectUntouched(cwd) {
    expect(listing(cwd)).toEqual([name]);
    expect(sha256Hex(readFileSync(join(cwd, name)))).toBe(sha256Hex(content));
  }

  async function expectWholeResult(cwd) {
    const bytes = args.includes("-d")
      ? readFileSync(join(cwd, result))
      : (await runOk("stowage", ["-d", result], { env, cwd })).stdout;
    expect(sha256Hex(bytes)).toBe(sha256Hex(plaintext));
    expect(listing(cwd).filter((entry) => entry !== name && entry !== result)).toEqual([]);
  }

  async function killed(signal) {
    const cwd = prepared();
    let isWaiting = false;
    const stalling = await agentThat(signatures, () => {
      isWaiting = true;
      return "silent";
    });
    const { child, done } = start("stowage", args, { cwd, env: stalling.env });
    await waitFor(() => isWaiting, "the signature request");
    child.kill(signal);
    expect((await done).signal).toBe(signal);
    return cwd;
  }

  it("leaves nothing after SIGTERM", async () => expectUntouched(await killed("SIGTERM")));

  it("leaves only a private file after SIGKILL, which the next run clears", async () => {
    const cwd = await killed("SIGKILL");
    for (const entry of listing(cwd)) if (entry !== name) expect(statSync(join(cwd, entry)).mode & 0o777).toBe(0o600);
    await runOk("stowage", args, { cwd, env });
    await expectWholeResult(cwd);
  });

  it("says so when the agent dies", async () => {
    const cwd = prepared();
    const dying = await agentThat(1, (connection) => connection.destroy() && "silent");
    const { code, stderr } = await run("stowage", args, { cwd, env: dying.env });
    expect([code > 0, stderr]).toEqual([true, expect.stringContaining("closed the connection")]);
    expectUntouched(cwd);
  });

  it("keeps an input that changes meanwhile", async () => {
    const cwd = prepared();
    const meddling = await agentThat(1, () => appendFileSync(join(cwd, name), "more"));
    expect((await run("stowage", args, { cwd, env: meddling.env })).code).toBe(1);
    expect([listing(cwd), statSync(join(cwd, name)).size]).toEqual([[name], content.length + 4]);
  });

  it("yields to another run that finishes first", async () => {
    const cwd = prepared();
    const overtaken = await agentThat(signatures, () => run("stowage", args, { cwd, env }));
    expect((await run("stowage", args, { cwd, env: overtaken.env })).code).toBe(1);
    await expectWholeResult(cwd);
  });

  it.skipIf(!canMountDisks())("keeps the input on a full and on a read-only disk", async () => {
    const cwd = prepared(await smallDisk("300k"));
    expect(await run("stowage", args, { cwd, env })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("no space"),
    });
    await makeReadOnly(cwd);
    expect(await run("stowage", args, { cwd, env })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("read-only"),
    });
    expectUntouched(cwd);
  });
});
