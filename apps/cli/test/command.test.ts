import { copyFileSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { decryptBytes, HybridIdentity, readHeader, X25519Recipient } from "@stowage/age";
import {
  binFolder,
  flipBit,
  makeKey,
  run,
  seededBytes,
  sha256Hex,
  startAgent,
  startFakeAgent,
  startTlsServer,
  vectorKey,
  vectorPath,
} from "@stowage/testkit";
import { describe, expect, it } from "vitest";
import { withPassphrase, workspace } from "./workspace.ts";

const stanzaTypes = async (file) => (await readHeader([file])).header.stanzas.map(({ type }) => type);
const failure = (code, text) => ({ code, text: "", stderr: expect.stringContaining(text) });
const OPENED = { code: 0, text: "attack at dawn\n" };

describe("the command line", () => {
  const w = workspace();

  it("takes age's spellings, flags after the input, - and a repeated -o", async () => {
    await w.stowage(["plain", "-armor", `-recipient=${w.recipient}`, "-o", "unused", "--output", "sealed"]);
    expect(w.text("sealed")).toMatch(/^-----BEGIN AGE/);
    expect(await w.stowage(["-decrypt", "-i", "-", "-o", "-", "sealed"], { input: w.read("key") })).toMatchObject(
      OPENED,
    );
  });

  it.each([
    ["-d -e", 1, "can't be used with -d"],
    ["-d -a", 1, "armor is detected"],
    ["-d -r x", 1, "Did you mean -i"],
    ["-d --sign x", 1, "--verify"],
    ["--verify x -r x", 1, "--verify needs -d"],
    ["-i key plain", 1, "Did you forget -d"],
    ["plain", 1, "missing recipients"],
    ["-p -R key plain", 1, "can't be combined with -R"],
    ["-d one two", 1, "too many inputs"],
    ["-d -i -", 1, "standard input cannot be both"],
    ["-d missing", 1, "no such file"],
    ["-d .", 1, "it is a folder"],
    ["-d -j ../x plain", 1, "invalid plugin name"],
    ["-e -j absent plain", 1, "age-plugin-absent"],
    ["-r plain plain", 1, "Did you mean -R"],
    ["-R /dev/zero plain", 1, "larger than the limit"],
    ["--bogus", 2, "unknown option"],
    ["-d --max-work-factor x", 2, "whole number"],
  ])("refuses %s", async (args, code, message) => {
    expect(await w.stowage(args.split(" "))).toMatchObject(failure(code, message));
  });

  it.each(["-r", "-R", "-i", "-j", "-e"])("does not echo a secret key given after %s", async (flag) => {
    const { code, stderr } = await w.stowage(["-e", flag, w.key.encode(), ...(flag === "-e" ? ["-p"] : [])]);
    expect([code, stderr]).toEqual([1, expect.stringContaining("a secret key was given")]);
    expect(stderr.toUpperCase()).not.toContain(w.key.encode().slice(-20));
  });

  it("names ciphertext that was mangled as text", async () => {
    const file = Buffer.from(await w.encrypted("x")).toString("latin1");
    for (const input of [
      Buffer.from(file.replaceAll("\n", "\r\n"), "latin1"),
      Buffer.from(`\ufeff${file}`, "utf16le"),
    ]) {
      expect(await w.stowage(["-d", "-i", "key"], { input })).toMatchObject(failure(1, "PowerShell"));
    }
  });

  it("uses each recipient once, and refuses to mix post-quantum with classical", async () => {
    w.write("list", `${w.recipient}\n${w.recipient}\n`);
    const { stdout } = await w.stowage(["-e", "-r", w.recipient, "-R", "list", "-i", "key", "plain"]);
    expect(await stanzaTypes(stdout)).toEqual(["X25519"]);
    const hybrid = String(await HybridIdentity.generate().recipient());
    expect(await w.stowage(["-r", hybrid, "-R", "list", "plain"])).toMatchObject(failure(1, "post-quantum"));
  });

  it.each([
    ["age", 1, 1],
    ["rage", 1, 2],
  ])("stands in for %s through a link", async (name, bare, tooMany) => {
    symlinkSync(join(binFolder, "stowage"), w.path(name));
    copyFileSync(w.path("plain"), w.path("inspect"));
    const { stdout } = await run(w.path(name), ["inspect", "-r", w.recipient], { cwd: w.cwd });
    expect(Buffer.from(await decryptBytes(stdout, [w.key])).toString()).toBe(OPENED.text);
    expect((await run(w.path(name))).code).toBe(bare);
    expect(await run(w.path(name), ["a", "b"])).toMatchObject(failure(tooMany, `${name}: error`));
  });
});

describe("passphrases from files", () => {
  const w = workspace();

  it("works in both directions, from a file as Windows saves it and from a descriptor", async () => {
    w.write("secret", Buffer.from("\ufeffpässword \r\nignored\r\n", "utf16le"));
    const { stderr } = await w.stowage(["--passphrase-file", "secret", "-o", "sealed", "plain"]);
    expect(stderr).toContain("ends with a space");
    expect(await w.bash("stowage -d --passphrase-file /dev/fd/3 sealed 3< <(echo 'pässword ')")).toMatchObject(OPENED);
  });

  it.each([
    ["other\n", [], "wrong passphrase"],
    ["\nright", [], "empty first line"],
    ["r\n\x01\x02", [], "is not text"],
    ["right", ["--max-work-factor", "3"], "work factor too large"],
  ])("refuses %j %j", async (content, flags, message) => {
    w.write("secret", content);
    const input = await withPassphrase("x", "right");
    expect(await w.stowage(["-d", "--passphrase-file", "secret", ...flags], { input })).toMatchObject(
      failure(1, message),
    );
  });

  it("asks for none beside -i, and says so where there is no terminal", async () => {
    const input = await withPassphrase("x", "right");
    expect(await w.stowage(["-d", "-i", "key"], { input })).toMatchObject(failure(1, "passphrase-encrypted"));
    expect(await w.stowage(["-d"], { input })).toMatchObject(failure(1, "no terminal"));
    expect((await w.stowage(["-d", "--passphrase-file", "hunter2"], { input })).stderr).not.toContain("hunter2");
  });
});

describe("SSH keys", () => {
  const w = workspace();

  it("uses the agent with no plugin on PATH, inspects without a signature, and recovers with the key file", async () => {
    const key = vectorKey("ed25519");
    const agent = await startFakeAgent(await startAgent([key]));
    const alone = (args) =>
      run(process.execPath, [join(binFolder, "stowage"), ...args], { cwd: w.cwd, env: { ...agent.env, PATH: "" } });
    await alone(["-e", "-j", "sshagent", "-o", "sealed", "plain"]);
    expect(await alone(["-d", "sealed"])).toMatchObject(OPENED);
    const signatures = agent.signRequests();
    expect((await alone(["inspect", "sealed"])).text).toMatch(/sshagent-v1: ssh-ed25519 SHA256:.* in the ssh-agent/);
    expect(agent.signRequests()).toBe(signatures);
    expect(await w.stowage(["-d", "-j", "sshagent", "-i", key.path, "sealed"])).toMatchObject(OPENED);
  });

  it.each(["challenge-rsa", "default-address-ed25519", "default-address-rsa"])("recovers %s", async (name) => {
    const { files } = JSON.parse(readFileSync(vectorPath("agent", "manifest.json"), "utf8"));
    const { keys, sha256 } = files.find(({ file }) => file === `${name}.age`);
    const { stdout } = await w.stowage([
      "-d",
      "-i",
      vectorKey(keys[0]).path,
      vectorPath("agent", "files", `${name}.age`),
    ]);
    expect(sha256Hex(stdout)).toBe(sha256);
  });

  it("says what a file is for, what was tried, and which key in ~/.ssh fits", async () => {
    const key = vectorKey("rsa");
    mkdirSync(w.path(".ssh"));
    copyFileSync(key.path, w.path(".ssh/work"));
    const env = { HOME: w.cwd };
    await w.stowage(["-a", "-r", key.publicLine, "-o", "sealed", "plain"]);
    const { stderr } = await w.stowage(["-d", "-i", "key", "sealed"], { env });
    expect(stderr).toMatch(
      /no identity matched.*\n.*is for: ssh-rsa.*\n.*tried: X25519 key from "key"\n.*use -i ".*work"/,
    );
    expect(JSON.parse((await w.stowage(["inspect", "--json"], { env, input: w.read("sealed") })).text)).toMatchObject({
      armor: true,
      postquantum: "no",
      stanza_types: ["ssh-rsa"],
      sizes: { payload: 15, overhead: 32, total: w.read("sealed").length },
      matching_keys: [{ stanza: 0, in_agent: false, path: w.path(".ssh/work") }],
    });
  });

  it("takes an ECDSA key only with --allow-ecdsa", async () => {
    const key = await makeKey("ecdsa");
    expect(await w.stowage(["-r", key.publicLine, "plain"])).toMatchObject(failure(1, "--allow-ecdsa"));
    const { stdout } = await w.stowage(["--allow-ecdsa", "-r", key.publicLine, "plain"]);
    expect(await stanzaTypes(stdout)).toEqual(["p256tag"]);
    expect(await w.stowage(["-d", "-i", key.path], { input: stdout })).toMatchObject(OPENED);
  });

  it("signs files and pipes, and releases nothing that fails to verify", async () => {
    const key = vectorKey("ed25519");
    w.write("allowed", `ada@example.org ${key.publicLine}\n`);
    await w.stowage(["-r", w.recipient, "--sign", key.path, "-o", "signed", "plain"]);
    const check = "ssh-keygen -Y verify -f allowed -I ada@example.org -n file -s signed.sig < signed";
    expect((await w.bash(check)).code).toBe(0);
    const verify = ["-d", "-i", "key", "--verify", "allowed"];
    expect(await w.stowage([...verify, "signed"])).toMatchObject({
      ...OPENED,
      stderr: expect.stringContaining("ada@"),
    });
    const piped = await w.stowage(["-r", w.recipient, "--sign", key.path, "--signature", "pipe.sig", "plain"]);
    expect(await w.stowage([...verify, "--signature", "pipe.sig"], { input: piped.stdout })).toMatchObject(OPENED);
    expect(await w.stowage([...verify, "--signature", "pipe.sig", "signed"])).toMatchObject(
      failure(1, "bad signature"),
    );
  });
});

it("inspects a post-quantum file, and fails on one that is cut off", async () => {
  const w = workspace();
  const { stdout } = await w.stowage(["-r", String(await HybridIdentity.generate().recipient()), "plain"]);
  w.write("sealed", stdout);
  expect((await w.stowage(["inspect", "sealed"])).text).toMatch(/Post-quantum: yes\n.*Plaintext: +15 bytes/s);
  const cut = await w.stowage(["inspect"], { input: stdout.subarray(0, -20) });
  expect([cut.code, cut.stderr]).toEqual([1, expect.stringContaining("cut off")]);
});

it("fetches published recipients over HTTPS only", async () => {
  const w = workspace();
  const key = vectorKey("ed25519");
  const pages = {
    "/keys": `${key.publicLine} laptop\n${w.recipient} # desk\n`,
    "/ecdsa": (await makeKey("ecdsa")).publicLine,
    "/huge": "#".repeat(2 << 20),
  };
  const { url, env } = await startTlsServer((request, response) => {
    if (request.url === "/plain") response.writeHead(302, { location: url.replace("https", "http") });
    response.end(pages[request.url]);
  });
  const encrypt = (path) => w.stowage(["-R", url + path, "plain"], { env });
  expect(await stanzaTypes((await encrypt("/keys")).stdout)).toEqual(["ssh-ed25519", "X25519"]);
  const chosen = await encrypt("/keys#laptop");
  expect(await stanzaTypes(chosen.stdout)).toEqual(["ssh-ed25519"]);
  expect(chosen.stderr).toContain("SHA256:0aPsRrR6J8MLjlHUJwetgWeqhgDvv35Sy76wDM9BpXg");
  expect(await encrypt("/keys#phone")).toMatchObject(failure(1, 'contains "phone"'));
  expect(await encrypt("/ecdsa")).toMatchObject(failure(1, "no usable recipients"));
  expect(await encrypt("/huge")).toMatchObject(failure(1, "larger than the limit"));
  expect(await encrypt("/plain")).toMatchObject(failure(1, "not an https:// URL"));
});

describe("-z", () => {
  const w = workspace();
  const data = Buffer.concat([seededBytes(300_000), Buffer.alloc(2 << 20)]);
  const zipped = gzipSync(data);

  it.each([0, data.length])("writes standard gzip of %i bytes, and reads it", async (size) => {
    const input = data.subarray(0, size);
    const { stdout } = await w.stowage(["-z", "-r", w.recipient], { input });
    expect(stdout.length).toBeLessThan(400_000);
    expect(sha256Hex(gunzipSync(await decryptBytes(stdout, [w.key])))).toBe(sha256Hex(input));
    const opened = await w.stowage(["-dz", "-i", "key"], { input: stdout });
    expect([opened.code, sha256Hex(opened.stdout)]).toEqual([0, sha256Hex(input)]);
  });

  it.each([
    ["other data", async () => w.encrypted("text"), "not whole gzip"],
    ["nothing", async () => w.encrypted(""), "not whole gzip"],
    ["cut gzip", async () => w.encrypted(zipped.subarray(0, -9)), "not whole gzip"],
    [
      "data after the gzip",
      async () => w.encrypted(Buffer.concat([zipped, Buffer.from("\0more")])),
      "other data follows",
    ],
    ["a damaged last chunk", async () => flipBit(await w.encrypted(zipped), -1), "authenticate"],
  ])("refuses %s", async (_, make, message) => {
    const result = await w.stowage(["-dz", "-i", "key", "-o", "out"], { input: await make() });
    expect(result).toMatchObject(failure(1, message));
    expect(() => w.read("out")).toThrow("ENOENT");
  });
});

it("takes the unauthenticated Python format only where age was not plainly expected", async () => {
  const w = workspace();
  const key = vectorKey("ed25519").path;
  for (const name of ["file", "file.age"]) {
    copyFileSync(vectorPath("agent", "files", "ed25519-AES_256_CBC.agentcrypt"), w.path(name));
  }
  for (const args of ['-i "$KEY" file.age', '-i "$KEY" < file.age', '-i "$KEY" -j sshagent file', "-i key file"]) {
    expect(await w.bash(`stowage -d ${args}`, { env: { KEY: key } })).toMatchObject(
      failure(1, "age file was expected"),
    );
  }
  const opened = await w.stowage(["-d", "-i", key, "file"]);
  expect([opened.code, opened.stderr]).toEqual([0, expect.stringContaining("not authenticated")]);
});

it.each([1024, 1025])("warns once there are more recipients than current age takes (%i)", async (count) => {
  const w = workspace();
  const keys = Array.from({ length: count }, (_, seed) => new X25519Recipient(seededBytes(32, seed)));
  w.write("team", keys.join("\n"));
  const { code, stderr } = await w.stowage(["-R", "team", "-o", "out", "plain"]);
  expect([code, stderr.includes("current age will not open")]).toEqual([0, count > 1024]);
  await w.stowage(["-e", "-i", "key", "-o", "grown", "plain"]);
  w.write("team", keys.slice(1).join("\n"));
  const added = await w.stowage(["rekey", "--add", "-i", "key", "-R", "team", "grown"]);
  expect([added.code, added.stderr.includes("current age will not open")]).toEqual([0, count > 1024]);
});

it.each([
  "rekey -i key -r $(stowage-keygen -y key)",
  "ls",
  "extract",
  "pack -i key -o out",
  "-d -i key plain --verify",
])("does not repeat a secret key that stands for a path in: %s", async (args) => {
  const w = workspace();
  const [secret] = /AGE-SECRET-KEY-1\w+/.exec(w.text("key"));
  const { code, stderr } = await w.bash(`stowage ${args} ${secret}`);
  expect([code, stderr.includes(secret.slice(-12))]).toEqual([1, false]);
});
