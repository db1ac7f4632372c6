import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { makeKey, run, runOk, tempFolder, vectorKey } from "@stowage/testkit";
import { describe, expect, it } from "vitest";
import { judgeSigner, parseAllowedSigners } from "../src/allowed-signers.ts";
import { parseSshsig } from "../src/sshsig.ts";

const [authority, other] = [vectorKey("ed25519"), await makeKey()];

/** Our verdict on a signature by `keyPath`, once ssh-keygen has been seen to agree with it. */
async function verdictOn(keyPath, lines) {
  const folder = tempFolder();
  const signature = (await runOk("ssh-keygen", ["-Y", "sign", "-n", "file", "-f", keyPath], { input: "data" })).text;
  writeFileSync(join(folder, "sig"), signature);
  writeFileSync(join(folder, "allowed"), `${lines}\n`);
  const verify = ["-Y", "verify", "-n", "file", "-I", "me@example.org", "-f", "allowed", "-s", "sig"];
  const { code } = await run("ssh-keygen", verify, { input: "data", cwd: folder });
  const verdict = judgeSigner(parseAllowedSigners(lines, "allowed"), parseSshsig(signature).publicKey, "file");
  expect("principals" in verdict).toBe(code === 0);
  return verdict.principals?.join() ?? verdict.reasons.join();
}

describe("a plain key", () => {
  it.each([
    ["me@example.org", "me@example.org"],
    ['"me@example.org,a name"', "me@example.org,a name"],
    ["*@example.org,!you@example.org", "*@example.org"],
    ["me@example.org,!me@*", "line 1: it allows none of the key's names"],
    ['me@example.org NameSpaces="git,f?l*"', "me@example.org"],
    ['me@example.org namespaces="git"', 'line 1: the key may not sign in namespace "file"'],
    ['me@example.org namespaces="*,!file"', 'line 1: the key may not sign in namespace "file"'],
    ['me@example.org valid-after="20010203",valid-before="299901020304Z"', "me@example.org"],
    ['me@example.org valid-after="29990101"', "line 1: the key is not valid yet"],
    ['me@example.org valid-before="20010203040506"', "line 1: the key has expired"],
    ["me@example.org cert-authority", "line 1: as a cert-authority, the key may sign certificates only"],
  ])("under `%s` gives: %s", async (start, outcome) => {
    expect(await verdictOn(authority.path, `${start} ${authority.publicLine}`)).toBe(outcome);
  });

  it("is allowed by any one of its lines, and by no other key's", async () => {
    const lines = `# team\nme@example.org ${other.publicLine}\nold valid-before="20010101" ${authority.publicLine}`;
    expect(await verdictOn(authority.path, lines)).toBe("line 3: the key has expired");
    expect(await verdictOn(authority.path, `${lines}\nme@example.org ${authority.publicLine}`)).toBe("me@example.org");
  });
});

describe("a certificate", () => {
  it.each([
    [["-n", "me@example.org,root"], "me@example.org"],
    [["-n", "root"], "line 1: it allows none of the key's names"],
    [["-n", "me@example.org", "-V", "20010101:20020101"], "line 1: the key's certificate has expired"],
    [["-n", "me@example.org", "-h"], "line 1: the key's certificate is not a user's"],
    [["-n", "me@example.org", "-s", other.path], ""],
  ])("number %# gives its verdict", async (flags, outcome) => {
    const { path } = await makeKey();
    await runOk("ssh-keygen", ["-s", authority.path, "-I", "id", ...flags, `${path}.pub`]);
    expect(await verdictOn(`${path}-cert.pub`, `*@example.org cert-authority ${authority.publicLine}`)).toBe(outcome);
  });
});

it.each([
  ["me verify-required", 'the option "verify-required" is not one that can be enforced'],
  ['me from="10.0.0.1"', 'the option "from" is not one that can be enforced'],
  ["me namespaces=file", "a value takes double quotes"],
  ['me namespaces="git",namespaces="file"', "is repeated"],
  ['me namespaces="file",', "malformed"],
  ['me valid-before="20300230"', "is not a time"],
  ['me valid-after="20300101",valid-before="20290101"', "not later"],
  ['namespaces="git"', "name is missing before the options"],
  ["", "name is missing before the key"],
])("a line that starts `%s` is an error, whoever it is about", (start, problem) => {
  const parse = () => parseAllowedSigners(`me ${authority.publicLine}\n${start} ${other.publicLine}`, "allowed");
  expect(parse).toThrow("allowed, line 2: ");
  expect(parse).toThrow(problem);
});
