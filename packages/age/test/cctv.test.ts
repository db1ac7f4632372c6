import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { inflateSync } from "node:zlib";
import { cctvFolder } from "@stowage/testkit";
import { describe, expect, it } from "vitest";
import { decrypt, HybridIdentity, ScryptIdentity, X25519Identity } from "../src/index.ts";
import { decryptAsFile, inPieces, outcomeOf, readSeekably } from "./helpers.ts";

const CODES = {
  success: undefined,
  "no match": "no-match",
  "HMAC failure": "hmac",
  "header failure": "header",
  "payload failure": "payload",
  "armor failure": "armor",
};

function load(name) {
  const bytes = readFileSync(join(cctvFolder, name));
  const end = bytes.indexOf("\n\n");
  const lines = bytes.toString("utf8", 0, end).split("\n");
  const values = (key) => lines.filter((line) => line.startsWith(`${key}: `)).map((line) => line.slice(key.length + 2));
  const body = bytes.subarray(end + 2);
  expect(CODES).toHaveProperty(values("expect")[0]);
  return {
    file: values("compressed").length > 0 ? inflateSync(body) : body,
    code: CODES[values("expect")[0]],
    hash: values("payload")[0],
    identities: [
      ...values("identity").map((text) => (text.includes("-PQ-") ? HybridIdentity : X25519Identity).parse(text)),
      ...values("passphrase").map((passphrase) => new ScryptIdentity(passphrase)),
    ],
  };
}

describe.skipIf(!cctvFolder)("the CCTV vectors", () => {
  const names = cctvFolder ? readdirSync(cctvFolder) : [];

  it("are all there", () => {
    expect(names.length).toBeGreaterThanOrEqual(143);
  });

  it.each(names)("%s", async (name) => {
    const { file, code, hash, identities } = load(name);
    const whole = await outcomeOf(decrypt([file], identities));
    expect(whole.code).toBe(code);
    if (hash) expect(whole.hash).toBe(hash);

    expect(await outcomeOf(decrypt(inPieces(file, file.length < 4000 ? 1 : 50_021), identities))).toEqual(whole);
    expect(await decryptAsFile(file, identities, file.length < 65536 ? 1 : 2)).toEqual(whole);

    const seekable = await outcomeOf(readSeekably(file, identities));
    expect(seekable.code).toBe(code);
    if (code === undefined) expect(seekable.hash).toBe(hash);
  });
});
