import { mkdirSync, readdirSync, readFileSync, realpathSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { canUseFuse, repositoryRoot, run, runOk, shell, startAgent, tempFolder, vectorKey } from "@stowage/testkit";
import { beforeAll, expect, it } from "vitest";
import manifest from "../package.json";

// What an install leaves when neither optional addon could be had.
const project = tempFolder();
const installed = join(project, "node_modules", "stowage");
let options = {};

beforeAll(async () => {
  // Packs a copy without scripts, since `prepare` would rebuild dist/ under the other tests.
  const copy = tempFolder();
  await runOk("cp", ["-r", "--parents", ...manifest.files, copy], { cwd: repositoryRoot });
  writeFileSync(join(copy, "package.json"), JSON.stringify({ ...manifest, scripts: {} }));
  const tarball = (await runOk("npm", ["pack", "--silent", "--offline"], { cwd: copy })).text.trim();
  mkdirSync(installed, { recursive: true });
  await runOk("tar", ["-xzf", join(copy, tarball), "--strip-components=1", "-C", installed]);
  const agent = await startAgent([vectorKey("ed25519")]);
  options = { cwd: project, env: { ...agent.env, PATH: `${join(installed, "dist", "bin")}:${process.env.PATH}` } };
});

it("holds the four commands and their man pages", () => {
  expect(readdirSync(join(installed, "dist", "bin")).sort()).toEqual(Object.keys(manifest.bin).sort());
  for (const name of Object.keys(manifest.bin)) {
    expect(readFileSync(join(installed, "dist/share/man/man1", `${name}.1`), "utf8")).toMatch(/^\.TH /);
  }
});

it("does the main job without its addons", async () => {
  const script = "echo hello > note; tar -czf - note | age -e -j sshagent -o backup.age; stowage cat backup.age note";
  expect((await shell(script, options)).text).toBe("hello\n");
});

it.skipIf(!canUseFuse())("says what to install when the FUSE binding is missing", async () => {
  await shell("mkdir mnt; tar -cf - -T /dev/null | stowage -e -j sshagent -o empty.age", options);
  const { code, stderr } = await run("stowage-mount", ["--backend", "fuse-native", "empty.age", "mnt"], options);
  expect(code).toBe(1);
  expect(stderr).toMatch(/hint: .*install/i);
});

it("imports with its types in a fresh TypeScript project", async () => {
  symlinkSync(realpathSync(join(repositoryRoot, "node_modules", "@types")), join(project, "node_modules", "@types"));
  writeFileSync(
    join(project, "main.mts"),
    `import { decryptText, encrypt } from "stowage";
     import * as compat from "stowage/compat";
     const sealed: Uint8Array = await encrypt("hello", { passphrase: "secret", workFactor: 1 });
     const text: string = await decryptText(sealed, { passphrase: "secret" });
     // @ts-expect-error the types are real, not any
     const wrong: number = sealed;
     console.log(text, Object.keys(compat).length > 0);`,
  );
  const tsc = join(repositoryRoot, "node_modules", "typescript", "bin", "tsc");
  const flags = ["--strict", "--module", "nodenext", "--target", "es2022"];
  expect((await run(process.execPath, [tsc, ...flags, "main.mts"], options)).text).toBe("");
  expect((await runOk(process.execPath, ["main.mjs"], options)).text).toBe("hello true\n");
});
