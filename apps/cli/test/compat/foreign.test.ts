import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { flipBit, makeKey, run, runOk, sha256Hex, startAgent, startFakeAgent, tempFolder } from "@stowage/testkit";
import { describe, expect, it } from "vitest";
import { ED, edKey, linkNamed, listing, RSA, rsaKey, sample } from "./setup.ts";

const agent = await startAgent([edKey, rsaKey]);
const { env } = agent;
const ONE_OF_EACH = [
  "rsa.armored.tresor",
  "rsa-sha1.acb",
  "ed25519.act",
  "ed25519-Blowfish_CBC.agentcrypt",
  "challenge-rsa.sasquatch",
];

function folderWith(...files) {
  const cwd = tempFolder();
  for (const file of files) copyFileSync(sample(file).path, join(cwd, file));
  return { cwd, env };
}

describe.each(ONE_OF_EACH.map(sample))("$file", ({ path, format, keys, sha256 }) => {
  it("opens by its content, with a warning only if it is not authenticated", async () => {
    const { stdout, stderr } = await runOk("stowage", ["-d"], { env, input: readFileSync(path) });
    expect(sha256Hex(stdout)).toBe(sha256);
    expect(stderr).toMatch(format === "agentcrypt" ? /warning: .* not authenticated/ : /^$/);
  });

  it("is inspected without a signature", async () => {
    const counting = await startFakeAgent(agent);
    const report = JSON.parse((await runOk("stowage", ["inspect", "--json", path], counting)).text);
    expect(report).toMatchObject({
      format,
      matching_keys: [{ fingerprint: keys[0] === "rsa" ? RSA : ED, in_agent: true }],
    });
    expect(counting.signRequests()).toBe(0);
  });
});

it("names a key that is not at hand", async () => {
  expect((await runOk("stowage", ["inspect", sample("rsa.tresor").path])).text).toContain(
    `slot: ${RSA}, which is not in`,
  );
});

it("opens with a key file or a passphrase, and no agent", async () => {
  for (const [file, flags] of [
    ["ed25519.tresor", ["-i", edKey.path]],
    ["public-key-rsa.sasquatch", ["-i", rsaKey.path]],
    ["scrypt.sasquatch", ["--passphrase-file", "-"]],
  ]) {
    const { stdout } = await runOk("stowage", ["-d", ...flags, sample(file).path], { input: "test passphrase\n" });
    expect(sha256Hex(stdout)).toBe(sample(file).sha256);
  }
});

it("leaves the agent alone when -i is given, and reads only age as age", async () => {
  const counting = await startFakeAgent(agent);
  const { path } = sample("ed25519.tresor");
  expect((await run("stowage", ["-d", "-i", rsaKey.path, path], counting)).code).toBe(1);
  expect((await run(linkNamed("age"), ["-d", path], counting)).code).toBe(1);
  expect(counting.signRequests()).toBe(0);
});

it("leaves no output for a damaged file", async () => {
  const cwd = tempFolder();
  const input = flipBit(readFileSync(sample("ed25519-9915.acb").path), -1);
  expect([(await run("stowage", ["-d", "-o", "out"], { env, cwd, input })).code, listing(cwd)]).toEqual([1, []]);
});

describe("convert", () => {
  it("re-encrypts every format for the agent, checks the result, and keeps the original", async () => {
    const place = folderWith(...ONE_OF_EACH);
    const { stderr } = await runOk("stowage", ["convert", ...ONE_OF_EACH], place);
    expect(stderr.match(/and checked that it opens/g)).toHaveLength(ONE_OF_EACH.length);
    const results = ONE_OF_EACH.map((file) => file.replace(/\w+$/, "age"));
    expect(listing(place.cwd)).toEqual([...ONE_OF_EACH, ...results].sort());
    for (const [index, result] of results.entries()) {
      const { stdout } = await runOk("age", ["-d", "-j", "sshagent", result], place);
      expect(sha256Hex(stdout)).toBe(sample(ONE_OF_EACH[index]).sha256);
    }
  });

  it("says when it cannot check the result, and checks with a key in ~/.ssh", async () => {
    const place = folderWith("ed25519.tresor");
    const other = await makeKey();
    const args = ["convert", "-a", "-R", `${other.path}.pub`, "-o", "out", "ed25519.tresor"];
    expect((await runOk("stowage", args, place)).stderr).toContain("could not check");
    const { stdout } = await runOk("age", ["-d", "-i", other.path, "out"], place);
    expect(sha256Hex(stdout)).toBe(sample("ed25519.tresor").sha256);
    mkdirSync(join(place.cwd, ".ssh"));
    copyFileSync(other.path, join(place.cwd, ".ssh", "id_ed25519"));
    const again = await runOk("stowage", [...args, "-f"], { ...place, env: { ...env, HOME: place.cwd } });
    expect(again.stderr).toContain("and checked that it opens");
  });

  it("goes on past failures, overwrites nothing, and keeps two results apart", async () => {
    const place = folderWith("rsa.tresor", "rsa.act", "both.tresor");
    writeFileSync(join(place.cwd, "both.age"), "old");
    writeFileSync(join(place.cwd, "cut.acb"), readFileSync(sample("rsa-11547.acb").path).subarray(0, -1));
    const files = ["both.tresor", "cut.acb", "both.age", "missing", "rsa.tresor", "rsa.act"];
    const { code, stderr } = await run("stowage", ["convert", ...files], place);
    expect([code, stderr]).toEqual([1, expect.stringContaining("2 files converted, 4 failed")]);
    expect(listing(place.cwd).filter((name) => !files.includes(name))).toEqual(["rsa.act.age", "rsa.tresor.age"]);
    expect(readFileSync(join(place.cwd, "both.age"), "utf8")).toBe("old");
  });

  it("replaces no input and no result of the same run, even with -f", async () => {
    const place = folderWith();
    const files = ["./a.tresor", "a.act", "a.tresor.acb", "b.tresor", "b.age"];
    for (const file of files) copyFileSync(sample("rsa.tresor").path, join(place.cwd, file));
    const { code, stderr } = await run("stowage", ["convert", "-f", ...files], place);
    expect([code, stderr]).toEqual([1, expect.stringContaining("3 files converted, 2 failed")]);
    const results = listing(place.cwd).filter((name) => name.endsWith(".age"));
    expect(results).toEqual(["a.act.age", "a.tresor.age", "b.age", "b.age.age"]);
    expect(readFileSync(join(place.cwd, "b.age"))).toEqual(readFileSync(sample("rsa.tresor").path));
  });
});
