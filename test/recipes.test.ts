import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { hasProgram, makeKey, markdownBlocks, run, runOk, shell, startAgent, tempFolder } from "@stowage/testkit";
import { expect, it } from "vitest";

/** A user with a key in ~/.ssh and in the agent, in their home folder. */
async function newUser() {
  const [key, cwd] = [await makeKey(), tempFolder()];
  cpSync(dirname(key.path), join(cwd, ".ssh"), { recursive: true });
  const user = { cwd, env: { ...(await startAgent([key])).env, HOME: cwd, SOPS_DISABLE_VERSION_CHECK: "1" } };
  await shell(recipe("A backup with a second key")[0], user);
  return user;
}

function recipe(heading) {
  return markdownBlocks("recipes.md", "sh", heading);
}

it("a backup with a second key", async () => {
  const user = await newUser();
  const [, backUp, restore] = recipe("A backup with a second key");
  mkdirSync(join(user.cwd, "docs"));
  writeFileSync(join(user.cwd, "docs", "notes.txt"), "my notes\n");
  expect((await shell(backUp, user)).text).toContain("my notes\n");
  await shell(restore, { cwd: user.cwd });
  expect(readFileSync(join(user.cwd, "restored", "docs", "notes.txt"), "utf8")).toBe("my notes\n");
});

it.skipIf(!hasProgram("git"))("a password command in a config file", async () => {
  const user = await newUser();
  await shell(recipe("A password command in a config file").join(""), { ...user, input: "hunter2\n" });
  const input = "protocol=smtp\nhost=mail.example.com:587\nusername=me\n";
  expect((await runOk("git", ["credential", "fill"], { ...user, input })).text).toContain("password=hunter2\n");
});

it("a team's secrets", async () => {
  const first = await newUser();
  const second = { ...(await newUser()), cwd: first.cwd };
  const [enrol, edit, rekey] = recipe("A team's secrets");
  const read = () => run("stowage", ["-d", "secrets/prod.env.age"], second);
  const env = { ...first.env, VISUAL: "echo TOKEN=1 >" };
  expect((await shell(enrol + edit, { ...first, env })).text).toBe("TOKEN=1\n");
  await shell(enrol, second);
  expect((await read()).code).toBe(1);
  await shell(rekey, first);
  expect((await read()).text).toBe("TOKEN=1\n");
});

it.skipIf(!hasProgram("sops"))("sops", async () => {
  const user = await newUser();
  writeFileSync(join(user.cwd, "secrets.yaml"), "password: hunter2\n");
  expect((await shell(recipe("sops").join(""), user)).text).toBe("password: hunter2\n");
  expect(readFileSync(join(user.cwd, "secrets.yaml"), "utf8")).not.toContain("hunter2");
});

it("replacing an SSH key", async () => {
  const user = await newUser();
  await shell("mkdir vault; echo kept | stowage -e -j sshagent -o vault/a.age", user);
  await shell(recipe("Replacing an SSH key").join("").replace("ssh-keygen ", "ssh-keygen -N '' "), user);
  expect((await runOk("stowage", ["-d", "vault/a.age"], user)).text).toBe("kept\n");
  expect((await run("stowage", ["-d", "-i", ".ssh/id_ed25519", "vault/a.age"], user)).code).toBe(1);
});
