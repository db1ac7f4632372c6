import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "rolldown";
import { ENTRY_CHUNK } from "../launcher/chunks.ts";
import { writeCodeCaches } from "./code-caches.ts";
import { dist, EXECUTABLES, root } from "./executables.ts";
import { bundledModules, bundleScript, inlineImports } from "./inline-imports.ts";
import { thirdPartyLicenses } from "./licenses.ts";

for (const folder of ["bin", "lib", "library"]) rmSync(join(dist, folder), { recursive: true, force: true });
mkdirSync(join(dist, "bin"), { recursive: true });
writeFileSync(join(dist, "package.json"), '{ "type": "commonjs" }\n');
const launcher = await bundleScript(join(root, "scripts", "launcher", "installed.ts"));

// CommonJS, split at each import(): it starts faster than ES modules, and loads only what a job needs.
for (const [name, folder] of Object.entries(EXECUTABLES)) {
  const dir = join(dist, "lib", name);
  if (!existsSync(join(root, folder, "src", "main.ts"))) continue;
  await build({
    input: join(root, folder, "src", "main.ts"),
    platform: "node",
    plugins: [inlineImports()],
    output: {
      dir,
      format: "cjs",
      strict: true,
      dynamicImportInCjs: false,
      entryFileNames: ENTRY_CHUNK,
      chunkFileNames: "[name].js",
    },
  });
  writeCodeCaches(dir);
  writeFileSync(join(dist, "bin", name), `#!/usr/bin/env node\n${launcher}`, { mode: 0o755 });
}

const library = join(root, "packages", "library", "src");
if (existsSync(join(library, "index.ts"))) {
  await build({
    input: ["index.ts", "compat.ts"].map((file) => join(library, file)).filter((path) => existsSync(path)),
    platform: "node",
    plugins: [inlineImports()],
    output: { dir: join(dist, "library"), format: "esm" },
  });
  writeFileSync(join(dist, "library", "package.json"), '{ "type": "module" }\n');
}

writeFileSync(join(dist, "THIRD-PARTY-LICENSES"), thirdPartyLicenses(bundledModules));
