import { readdirSync } from "node:fs";
import { join } from "node:path";
import { canUseFuse, repositoryRoot, runOk, shell, startAgent, startFakeAgent, tempFolder } from "@stowage/testkit";
import { expect, it } from "vitest";

it.skipIf(!canUseFuse())("the demo compares a folder with its mount, and leaves the user's things alone", async () => {
  const [folder, home, temporary] = [tempFolder(), tempFolder(), tempFolder()];
  await shell("mkdir 'a b'; echo x > 'a b/file'; ln -s nowhere link; ln 'a b/file' hard; mkfifo pipe", { cwd: folder });
  let requests = 0;
  const agent = await startFakeAgent(await startAgent(), ({ forward }) => {
    requests++;
    return forward();
  });
  const env = { ...agent.env, HOME: home, TMPDIR: temporary, STOWAGE_DEMO_SKIP_SETUP: "1" };
  const { text } = await runOk(join(repositoryRoot, "scripts", "demo"), [folder], { env });
  expect(text).toContain("The mount equals the original. Entries compared: 5");
  expect([requests, readdirSync(home), readdirSync(temporary)]).toEqual([0, [], []]);
});
