import { existsSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { run, runOk, shell, startAgent, startTerminal, tempFolder, vectorKey, vectorPath } from "@stowage/testkit";
import { describe, expect, it } from "vitest";

const rsaKey = vectorKey("rsa");
const { env } = await startAgent([rsaKey, vectorKey("ed25519")]);
const frozen = (name: string) => readFileSync(vectorPath("v1", "keys", `${name}.txt`), "utf8");
const recipientIn = (text: string) => text.match(/^# public key: (.*)/m)[1];
const withoutDate = (text: string) => text.replace(/^# created: .*\n/, "");
const newPath = () => join(tempFolder(), "key.txt");

describe("a native key", () => {
  it("comes out as age-keygen's does, with the local time", async () => {
    const { text, stderr } = await runOk("stowage-keygen", [], { env: { TZ: "Asia/Kathmandu" } });
    expect(text).toMatch(/^# created: [-\d]{10}T[:\d]{8}\+05:45\n# public key: age1\w{58}\nAGE-SECRET-KEY-1\w{58}\n$/);
    expect(stderr).toBe(`Public key: ${recipientIn(text)}\n`);
    expect((await runOk("age-keygen", ["-y"], { input: text })).text).toBe(`${recipientIn(text)}\n`);
  });

  it.each(["-pq", "--pq"])("is post-quantum with %s", async (flag) => {
    const { text } = await runOk("stowage-keygen", [flag]);
    expect(text).toMatch(/\n# public key: age1pq1\w{1952}\nAGE-SECRET-KEY-PQ-1\w{58}\n$/);
  });

  it("is written 0600 whatever the umask, and never over a file or a link", async () => {
    const [path, link, elsewhere] = [newPath(), newPath(), newPath()];
    await shell('umask 0277; stowage-keygen -o "$1"', {}, [path]);
    const written = readFileSync(path, "utf8");
    expect(statSync(path).mode & 0o777).toBe(0o600);
    symlinkSync(elsewhere, link);
    for (const args of [
      ["-o", path],
      ["-o", link],
      ["-y", "-o", path, path],
    ]) {
      expect(await run("stowage-keygen", args)).toMatchObject({
        code: 1,
        stderr: expect.not.stringContaining("Public key"),
      });
    }
    expect([readFileSync(path, "utf8"), existsSync(elsewhere)]).toEqual([written, false]);
  });

  it("brings a warning when it is sent to a file that everyone can read", async () => {
    expect((await shell('stowage-keygen > "$1"', {}, [newPath()])).stderr).toContain("world-readable");
  });

  it("is protected by a passphrase that is typed twice, in a file that age takes", async () => {
    const cwd = tempFolder();
    const terminal = startTerminal("stowage-keygen --passphrase -o key.age 2> public && age -d key.age", { cwd });
    for (const prompt of ["Enter passphrase (", "Confirm passphrase"]) {
      await terminal.expect(prompt);
      terminal.type("open sesame\r");
    }
    await terminal.expect("Enter passphrase:");
    terminal.type("open sesame\r");
    const { code, text } = await terminal.done;
    expect(code).toBe(0);
    expect(readFileSync(join(cwd, "public"), "utf8")).toBe(`Public key: ${text.match(/public key: (\w+)/)[1]}\n`);
    expect(readFileSync(join(cwd, "key.age"), "utf8")).toMatch(/^-----BEGIN AGE ENCRYPTED FILE-----\n/);
  });
});

describe("-y", () => {
  const names = ["x25519", "mlkem768x25519", "pinned-rsa", "salted-address-pq", "sealed-x25519", "sealed-ssh-rsa"];
  const identities = names.map(frozen).join("");
  const recipients = names.map((name) => `${recipientIn(frozen(name))}\n`).join("");

  it.each([
    ["as it was written", Buffer.from(identities)],
    ["as PowerShell saves it", Buffer.from(`\ufeff${identities.replaceAll("\n", " \r\n")}`, "utf16le")],
  ])("prints the recipient of each identity in a file %s", async (_, input) => {
    expect((await runOk("stowage-keygen", ["-y"], { env, input })).text).toBe(recipients);
  });

  it("takes an SSH private key, and writes to a file", async () => {
    const path = newPath();
    await runOk("stowage-keygen", ["-y", "-o", path, rsaKey.path]);
    expect(rsaKey.publicLine).toBe(readFileSync(path, "utf8").replace("\n", " throwaway-test-key"));
  });

  it("prints nothing for a damaged file, and echoes none of it", async () => {
    const [path, secret] = [newPath(), frozen("x25519").match(/AGE-SECRET-KEY-1(\w{57})/)[1]];
    writeFileSync(path, `${frozen("x25519")}AGE-SECRET-KEY-1${secret}\n`);
    const failure = await run("stowage-keygen", ["-y", path]);
    expect(failure).toMatchObject({ code: 1, text: "", stderr: expect.stringContaining("line 4") });
    expect(failure.stderr).not.toContain(secret);
  });
});

describe("with the agent", () => {
  it.each([
    ["default-address-rsa", ["--ssh-agent"]],
    ["default-address-ed25519", ["--ssh-agent", "-k", "SHA256:0aPs"]],
    ["default-address-pq", ["--ssh-agent", "-pq"]],
    ["pinned-rsa", ["--ssh-agent", "--pin"]],
  ])("prints the frozen %s", async (name, args) => {
    expect(withoutDate((await runOk("stowage-keygen", args, { env })).text)).toBe(withoutDate(frozen(name)));
  });

  it("makes a new address each time, and says that the file must be backed up", async () => {
    const [first, second] = await Promise.all([0, 1].map(() => runOk("stowage-keygen", ["--new-address"], { env })));
    expect(recipientIn(first.text)).not.toBe(recipientIn(second.text));
    expect(first.stderr).toContain("must be backed up");
  });

  it("refuses a post-quantum address for an RSA key", async () => {
    const failure = await run("stowage-keygen", ["--ssh-agent", "-pq", "-k", `${rsaKey.path}.pub`], { env });
    expect(failure).toMatchObject({ code: 1, text: "", stderr: expect.stringContaining("Ed25519") });
  });
});

it.each([
  ["-y -pq", "--pq cannot be used with -y"],
  ["--pin --new-address", "--new-address cannot be used with --pin"],
  ["--ssh-agent --passphrase", "--passphrase cannot be used with --ssh-agent"],
  ["-k work", "--key needs --ssh-agent or --seal"],
  ["--install", "--install needs --seal"],
  ["key.txt", "too many arguments"],
])("refuses %s", async (args, message) => {
  const failure = await run("stowage-keygen", args.split(" "));
  expect(failure).toMatchObject({ code: 2, text: "", stderr: expect.stringContaining(message) });
});
