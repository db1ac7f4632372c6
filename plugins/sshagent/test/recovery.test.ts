import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { flipBit, repositoryRoot, run, sha256Hex, shell, tempFolder, vectorKey, vectorPath } from "@stowage/testkit";
import { expect, it } from "vitest";
import { fileWith, frozenFile } from "./clients.ts";

const page = readFileSync(join(repositoryRoot, "docs", "recovery.md"), "utf8");
const block = (language: string) => page.split(`\`\`\`${language}\n`)[1].split("```")[0];
const cwd = tempFolder();
writeFileSync(join(cwd, "recover.mjs"), block("js"));

const keys = { ed25519: vectorKey("ed25519").path, rsa: vectorKey("rsa").path };
const { files } = JSON.parse(readFileSync(vectorPath("agent", "manifest.json"), "utf8"));
const recover = (key: string, file: string) => run(process.execPath, ["recover.mjs", key, file], { cwd });

it.each(files.filter(({ file }) => /^challenge-.*\.age$/.test(file)))(
  "the page's command opens $file",
  async (vector) => {
    const command = block("sh").replace("~/.ssh/id_ed25519 notes.age", '"$1" "$2"');
    for (const name of vector.keys) {
      await shell(command, { cwd }, [keys[name], vectorPath("agent", "files", vector.file)]);
      expect(sha256Hex(readFileSync(join(cwd, "notes")))).toBe(vector.sha256);
    }
  },
);

it("the page's script refuses the wrong key, a changed file and one cut at a chunk's end", async () => {
  const file = readFileSync(frozenFile("two-chunks"));
  const payload = file.indexOf("\n--- ") + 49;
  expect(await recover(keys.rsa, frozenFile("two-chunks"))).toMatchObject({ code: 1, text: "" });
  for (const damaged of [flipBit(file, payload + 100), file.subarray(0, payload + 16 + 65552)]) {
    expect(await recover(keys.ed25519, fileWith(damaged))).toMatchObject({ code: 1, text: "" });
  }
});
