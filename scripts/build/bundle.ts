import { chmodSync, existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "rolldown";
import { dist, EXECUTABLES, root } from "./executables.ts";
import { inlineImports } from "./inline-imports.ts";

for (const folder of ["bin", "lib", "library"]) rmSync(join(dist, folder), { recursive: true, force: true });
mkdirSync(join(dist, "bin"), { recursive: true });
writeFileSync(join(dist, "package.json"), '{ "type": "commonjs" }\n');

for (const [name, folder] of Object.entries(EXECUTABLES)) {
  const input = join(root, folder, "src", "main.ts");
  if (!existsSync(input)) continue;
  await build({
    input,
    platform: "node",
    plugins: [inlineImports()],
    output: {
      dir: dist,
      format: "cjs",
      dynamicImportInCjs: false,
      entryFileNames: `bin/${name}`,
      chunkFileNames: `lib/${name}/[name].js`,
      banner: (chunk): string => (chunk.isEntry ? "#!/usr/bin/env node" : ""),
    },
  });
  chmodSync(join(dist, "bin", name), 0o755);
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
