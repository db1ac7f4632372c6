import { cctvFolder, cctvNames, readCctvVector, sha256Hex } from "@stowage/testkit";
import { describe, expect, it } from "vitest";
import { workspace } from "./workspace.ts";

const MESSAGES = {
  success: /^$/,
  "no match": /error: (?:no identity matched|wrong passphrase|the file is passphrase-encrypted)/,
  "HMAC failure": /error: bad header MAC/,
  "header failure": /error: .*(?:header|stanza|work factor|not an age file|mangled|version)/,
  "payload failure": /error: .*(?:chunk|trailing data)/,
  "armor failure": /error: .*(?:armor|not an age file)/,
};

describe.skipIf(!cctvFolder)("the CCTV vectors through the command", () => {
  const w = workspace();

  it.each(cctvNames())("%s", async (name) => {
    const { file, expected, payload, identities, passphrases } = readCctvVector(name);
    w.write("vector", file);
    w.write("identities", identities.join("\n") || w.key.encode());
    w.write("passphrase", passphrases[0] ?? "unused");
    const flags = ["-i", "identities", "--passphrase-file", "passphrase"];
    const { code, stdout, stderr } = await w.stowage(["-d", ...flags, "vector"]);
    expect(stderr).toMatch(MESSAGES[expected]);
    expect([code, sha256Hex(stdout)]).toEqual([expected === "success" ? 0 : 1, payload ?? sha256Hex("")]);
  });
});
