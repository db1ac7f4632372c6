import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { cpSync, linkSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { version } from "../../package.json";
import { dist, EXECUTABLES, root } from "../../scripts/build/executables.ts";
import { copyAddons } from "./addons.ts";
import { buildBinary, nodePackageFolder } from "./binary.ts";
import { executableSuffix, hostTarget, TARGETS, type Target, targetNamed } from "./targets.ts";

function writeChecksums(folder: string, names: readonly string[]): void {
  const line = (name: string): string =>
    `${createHash("sha256")
      .update(readFileSync(join(folder, name)))
      .digest("hex")}  ${name}\n`;
  writeFileSync(join(folder, "SHA256SUMS"), names.map(line).join(""));
}

/** A packager can report success and write a plain Node, so run what it wrote. */
function checkRuns(folder: string, name: string): void {
  const answer = execFileSync(join(folder, name), ["--version"], { encoding: "utf8", env: { PATH: "" } });
  if (!answer.includes(version)) throw new Error(`${name} --version answered ${answer}`);
}

async function buildFolder(target: Target, folder: string): Promise<void> {
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  const names = Object.keys(EXECUTABLES).map((name) => name + executableSuffix(target));
  const [binary, ...others] = names.map((name) => join(folder, name)) as [string, ...string[]];
  await buildBinary(target, binary);
  // Hard links, since rage follows a plugin's symbolic link and would run it under the wrong name.
  for (const other of others) linkSync(binary, other);
  copyAddons(target, folder);
  cpSync(join(dist, "share"), join(folder, "share"), { recursive: true });
  cpSync(join(root, "LICENSE"), join(folder, "LICENSE"));
  cpSync(join(dist, "THIRD-PARTY-LICENSES"), join(folder, "THIRD-PARTY-LICENSES"));
  cpSync(join(nodePackageFolder(hostTarget()), "LICENSE"), join(folder, "NODE-LICENSE"));
  writeChecksums(folder, names);
  if (target === hostTarget()) for (const name of names) checkRuns(folder, name);
  else
    writeFileSync(join(folder, "UNTESTED"), `This was built on ${hostTarget().name}, and the build did not run it.\n`);
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { all: { type: "boolean" }, out: { type: "string" }, "no-archive": { type: "boolean" } },
});
const out = resolve(values.out ?? join(dist, "standalone"));
const named = positionals.length > 0 ? positionals.map(targetNamed) : [hostTarget()];
for (const target of values.all ? TARGETS : named) {
  await buildFolder(target, join(out, target.name));
  if (values["no-archive"]) continue;
  const archive = `stowage-${version}-${target.name}${target === hostTarget() ? "" : "-untested"}.tar.gz`;
  execFileSync("tar", ["-czf", archive, "--owner=0", "--group=0", target.name], { cwd: out });
  writeChecksums(
    out,
    readdirSync(out).filter((name) => name.endsWith(".tar.gz")),
  );
  console.log(`Wrote ${join(out, archive)}`);
}
