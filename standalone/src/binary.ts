import { execFileSync } from "node:child_process";
import { chmodSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { dist, EXECUTABLES, root } from "../../scripts/build/executables.ts";
import { bundleScript } from "../../scripts/build/inline-imports.ts";
import { obtainPackage } from "./npm-packages.ts";
import { executableSuffix, hostTarget, type Target } from "./targets.ts";

const RUN_PKG = "require(process.argv[1]).default(process.argv[2], JSON.parse(process.argv[3]))";

export function nodePackageFolder(target: Target, version: string = target.nodeVersion): string {
  return obtainPackage(target.nodePackage, version, join(root, "standalone"));
}

function nodeBinary(target: Target, version: string): string {
  return join(nodePackageFolder(target, version), "bin", `node${executableSuffix(target)}`);
}

function chunkAssets(): Record<string, string> {
  const names = readdirSync(join(dist, "lib"), { recursive: true, encoding: "utf8" });
  return Object.fromEntries(
    names.filter((name) => name.endsWith(".js")).map((name) => [name, join(dist, "lib", name)]),
  );
}

/** Writes one file that holds Node and all four executables of dist/lib. */
export async function buildBinary(target: Target, output: string): Promise<void> {
  const work = mkdtempSync(join(tmpdir(), "stowage-package-"));
  try {
    const entry = join(work, "launcher.js");
    const names = JSON.stringify(Object.keys(EXECUTABLES).sort((left, right) => right.length - left.length));
    writeFileSync(entry, await bundleScript(join(root, "scripts/launcher/standalone.ts"), { EXECUTABLE_NAMES: names }));
    const options = {
      targets: [{ nodeRange: "node24", platform: target.pkgPlatform, arch: target.arch, output }],
      // With both, pkg prepares the contents with the Node that it runs on, and puts them into the one at nodePath.
      nodePath: nodeBinary(target, target.nodeVersion),
      useLocalNode: true,
      signature: true,
      // NODE_OPTIONS is meant for the user's own Node programs.
      seaConfig: { assets: chunkAssets(), execArgvExtension: "none" },
    };
    const pkg = createRequire(import.meta.url).resolve("@yao-pkg/pkg/lib-es5/sea.js");
    const sameVersionHere = nodeBinary(hostTarget(), target.nodeVersion);
    execFileSync(sameVersionHere, ["-e", RUN_PKG, pkg, entry, JSON.stringify(options)], { stdio: "inherit" });
    chmodSync(output, 0o755);
  } finally {
    rmSync(work, { recursive: true });
  }
}
