import { symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  AGENT_SIGN_REQUEST,
  binFolder,
  canMountDisks,
  canUseFuse,
  flipBit,
  makeKey,
  run,
  startAgent,
  startFakeAgent,
  tempFolder,
  vectorKey,
} from "@stowage/testkit";
import { expect, it } from "vitest";

const stowage = join(binFolder, "stowage");
const agent = await startAgent([await makeKey("ecdsa", "-C", "bell\x07"), vectorKey("ed25519")]);

/** A PATH that has Node, and programs that print these versions. */
function pathWith(versions) {
  const folder = tempFolder();
  symlinkSync(process.execPath, join(folder, "node"));
  for (const [name, version] of Object.entries(versions)) {
    writeFileSync(join(folder, name), `#!/bin/sh\necho '${version}'\n`, { mode: 0o755 });
  }
  return folder;
}

/** A problem with this subject and cause, and on the next line this remedy. */
function problem(subject, cause, remedy) {
  return new RegExp(`^problem +${subject}: .*${cause}.*\n +.*${remedy}`, "m");
}

it("passes a working setup, and says why a key is passed over", async () => {
  const { code, text } = await run(stowage, ["doctor"], agent);
  for (const subject of ["agent", "keys", "age", "plugin"]) expect(text).toMatch(new RegExp(`^ok +${subject}: `, "m"));
  expect(text).toContain("(bell\\x07) is passed over: ECDSA signatures do not repeat");
  if (canUseFuse()) expect([code, text]).toEqual([0, expect.stringContaining("Everything works.")]);
});

it("gives the remedy for a missing agent, age and plugin", async () => {
  const { code, text } = await run(stowage, ["doctor"], { env: { PATH: pathWith({}) } });
  expect(code).toBe(1);
  expect(text).toMatch(problem("agent", "SSH_AUTH_SOCK is not set", "ssh-agent"));
  expect(text).toMatch(problem("age", "not on PATH", "Install age"));
  expect(text).toMatch(problem("plugin", "not on PATH", "PATH"));
});

it("finds an empty agent, an old age and another plugin of the same name", async () => {
  const PATH = pathWith({ age: "v1.0.0", "age-plugin-sshagent": "usage: something else" });
  const { text } = await run(stowage, ["doctor"], { env: { ...(await startAgent()).env, PATH } });
  expect(text).toMatch(problem("keys", "holds no keys", "ssh-add"));
  expect(text).toMatch(problem("age", "cannot run plugins", "1.1.0"));
  expect(text).toMatch(problem("plugin", "another program", "PATH"));
});

it("finds an agent whose signatures are wrong", async () => {
  const faulty = await startFakeAgent(agent, async ({ request, forward }) =>
    request[0] === AGENT_SIGN_REQUEST ? flipBit(await forward(), -10) : forward(),
  );
  expect((await run(stowage, ["doctor"], faulty)).text).toMatch(problem("keys", "does not verify", "another agent"));
});

it.skipIf(!canMountDisks())("gives the remedy for a missing /dev/fuse", async () => {
  const hidingDevices = 'mount -t tmpfs none /dev && : > /dev/null && exec "$0" doctor';
  const { text } = await run("unshare", ["-m", "sh", "-c", hidingDevices, stowage], agent);
  expect(text).toMatch(problem("FUSE", "does not exist", "modprobe fuse"));
});
