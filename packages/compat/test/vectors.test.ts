import { readFileSync } from "node:fs";
import { StowageError } from "@stowage/base";
import { SshAgent } from "@stowage/ssh";
import { flipBit, sha256Hex, startAgent, vectorKey } from "@stowage/testkit";
import { beforeAll, describe, expect, it } from "vitest";
import { describeForeign } from "../src/describe.ts";
import { sniffForeignFormat } from "../src/sniff.ts";
import { attempt, fileRing, keyFiles, sample, samples } from "./samples.ts";

const agents = {};
beforeAll(async () => {
  for (const type of ["ed25519", "rsa"]) {
    agents[type] = await SshAgent.connect({ path: (await startAgent([vectorKey(type)])).socket });
  }
});

describe.each(samples)("$file", ({ path, format, keys, sha256, passphrase, needs_private_key_file }) => {
  const bytes = readFileSync(path);

  it("is recognised, and opens with each of its keys in a real agent", async () => {
    expect(sniffForeignFormat(bytes)).toBe(format);
    for (const key of passphrase ? ["rsa"] : keys) {
      const ring = { agentKeys: () => agents[key].list(), passphrase: () => passphrase };
      const { released, error } = await attempt(format, bytes, needs_private_key_file ? fileRing : ring);
      expect(error).toBeUndefined();
      expect(sha256Hex(released)).toBe(sha256);
    }
  });

  it("names its keys without a signature", async () => {
    const { recipients } = await describeForeign(format, [bytes]);
    const matched = keyFiles.filter((key) => recipients.some((recipient) => recipient.isFor(key)));
    expect(matched.map(({ publicKey }) => publicKey.material.kind)).toEqual(keys);
  });

  if (keys.length !== 1) return;

  it("is no match for the other key", async () => {
    const other = agents[keys[0] === "rsa" ? "ed25519" : "rsa"];
    expect((await attempt(format, bytes, { agentKeys: () => other.list() })).error.code).toBe("no-match");
  });
});

/** Every offset of the header, then a sample of the rest. */
function offsets(size) {
  const stride = Math.max(1, Math.floor(size / 40));
  return Array.from({ length: size }, (_, offset) => offset).filter(
    (offset) => offset < 260 || offset >= size - 20 || offset % stride === 0,
  );
}

describe.each([
  "ed25519.tresor",
  "ed25519.armored.tresor",
  "ed25519-0.acb",
  "ed25519-4096.acb",
  "ed25519-9915.acb",
  "challenge-ed25519.sasquatch",
  "public-key-ed25519.sasquatch",
])("damage to %s", (file) => {
  const { bytes, format } = sample(file);

  async function expectRefused(variants) {
    const { released: plaintext } = await attempt(format, bytes);
    for (const [index, variant] of variants.entries()) {
      const { released, error } = await attempt(format, variant);
      expect(error, `variant ${index}`).toBeInstanceOf(StowageError);
      expect(released.equals(plaintext.subarray(0, released.length))).toBe(true);
    }
  }

  it("refuses a flipped bit", () => expectRefused(offsets(bytes.length).map((offset) => flipBit(bytes, offset))));

  it("refuses a cut", () => {
    // Armor needs no final newline.
    const size = bytes.length - (file.includes("armored") ? 1 : 0);
    return expectRefused(offsets(size).map((length) => bytes.subarray(0, length)));
  });

  it("refuses trailing data", () =>
    expectRefused(["x", bytes].map((tail) => Buffer.concat([bytes, Buffer.from(tail)]))));

  it("opens when it arrives in small pieces that share one buffer", async () => {
    function* trickle() {
      const buffer = Buffer.alloc(7);
      for (let offset = 0; offset < bytes.length; offset += 7) yield buffer.subarray(0, bytes.copy(buffer, 0, offset));
    }
    expect(sha256Hex((await attempt(format, trickle())).released)).toBe(sample(file).sha256);
  });
});

it("refuses an .acb file that is cut between two chunks", async () => {
  const { bytes, format } = sample("ed25519-4096.acb");
  expect((await attempt(format, bytes.subarray(0, -17))).error.message).toContain("cut short");
});

describe("an .act file", () => {
  const { bytes, format } = sample("ed25519.act");

  it("releases only the lines before a changed one", async () => {
    const { released: plaintext } = await attempt(format, bytes);
    for (let offset = 0; offset < bytes.length; offset += 13) {
      const { released, error } = await attempt(format, flipBit(bytes, offset));
      const line = bytes.subarray(0, offset).toString().split("\n").length;
      expect(error.message).toContain(`line ${line}: `);
      expect(released.equals(plaintext.subarray(0, released.length))).toBe(true);
    }
  });

  it("refuses a cut inside a line, and trailing data", async () => {
    expect((await attempt(format, bytes.subarray(0, -9))).error).toBeInstanceOf(StowageError);
    expect((await attempt(format, Buffer.concat([bytes, Buffer.from("\nAAAA")]))).error).toBeInstanceOf(StowageError);
  });
});

describe.each(["AES_256_CBC", "DES_EDE3_CBC", "Blowfish_CBC"])("a container with %s", (cipher) => {
  const { bytes, format } = sample(`ed25519-${cipher}.agentcrypt`);
  const bodyStart = bytes.lastIndexOf("\n") + 1;
  const body = Buffer.from(bytes.subarray(bodyStart).toString(), "base64");
  const withBody = (changed) => Buffer.concat([bytes.subarray(0, bodyStart), Buffer.from(changed.toString("base64"))]);

  it("refuses wrong padding, a cut inside a block and trailing data", async () => {
    const blockSize = cipher.startsWith("AES") ? 16 : 8;
    const badPadding = Buffer.from(body);
    badPadding[body.length - blockSize - 1] ^= 0x40;
    for (const variant of [withBody(badPadding), withBody(body.subarray(0, -1)), Buffer.from(`${bytes}AAAA`)]) {
      const { released, error } = await attempt(format, variant);
      expect(error).toBeInstanceOf(StowageError);
      expect(released).toHaveLength(0);
    }
  });

  it("cannot detect a changed IV, as the docs say", async () => {
    const { released } = await attempt(format, withBody(flipBit(body, 0)));
    expect(sha256Hex(flipBit(released, 0))).toBe(sample(`ed25519-${cipher}.agentcrypt`).sha256);
  });
});

describe.each(["ed25519.armored.tresor", "ed25519.act", "ed25519-AES_256_CBC.agentcrypt"])(
  "%s as people save it",
  (file) => {
    const { bytes, format, sha256 } = sample(file);
    const text = bytes.toString();
    const windows = `\ufeff${text.replaceAll("\n", "\r\n")}`;
    it.each([
      ["with a BOM and CRLF", Buffer.from(windows)],
      ["as UTF-16LE", Buffer.from(windows, "utf16le")],
      ["as UTF-16BE", Buffer.from(windows, "utf16le").swap16()],
      ["with CR", Buffer.from(text.replaceAll("\n", "\r"))],
      ["indented, with trailing spaces and blank lines", Buffer.from(`\n  ${text.replaceAll("\n", " \t\n\n  ")}`)],
    ])("opens %s", async (_, variant) => {
      expect(sniffForeignFormat(variant)).toBe(format);
      expect(sha256Hex((await attempt(format, variant)).released)).toBe(sha256);
    });
  },
);

it("does not take age files, their Base64 or plain text for another tool's", () => {
  const age = readFileSync(sample("rsa.tresor").path.replace("rsa.tresor", "challenge-rsa.age"));
  for (const bytes of [age, Buffer.from(age.toString("base64")), Buffer.from("hello\n"), Buffer.alloc(0)]) {
    expect(sniffForeignFormat(bytes)).toBeUndefined();
  }
});
