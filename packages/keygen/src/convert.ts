import { StowageError } from "@stowage/base/errors";
import { type IdentityEntry, unlockEntries } from "@stowage/keys/identity";
import { formatPublicKey } from "@stowage/ssh/public-key-line";
import { SshagentIdentity } from "@stowage/sshagent/identity";
import { keyContext, readIdentityFile } from "@stowage/terminal/key-context";
import { checkOutput, writeOutput } from "@stowage/terminal/output";
import { KEY_FILE } from "./key-file.ts";

export interface ConvertOptions {
  readonly passphraseFile?: string | undefined;
  readonly output?: string | undefined;
}

async function recipientOf(entry: IdentityEntry): Promise<string> {
  if (entry.kind === "native") return String(await entry.key.recipient());
  if (entry.kind === "ssh") return formatPublicKey(await entry.file.certainPublicKey());
  if (entry.identity instanceof SshagentIdentity) return entry.identity.publicRecipient();
  throw new StowageError("identity", `only ${entry.description} can tell the recipient of its identities`, {
    hint: "See that plugin's help, or encrypt to the identity itself with -e -i FILE.",
  });
}

export async function recipientLines(entries: readonly IdentityEntry[]): Promise<string> {
  let lines = "";
  for (const entry of await unlockEntries(entries)) lines += `${await recipientOf(entry)}\n`;
  return lines;
}

export async function writeRecipients(path: string | undefined, options: ConvertOptions): Promise<void> {
  checkOutput(options.output, KEY_FILE);
  const entries = await readIdentityFile(path ?? "-", keyContext({ passphraseFile: options.passphraseFile }));
  await writeOutput(options.output, await recipientLines(entries), KEY_FILE);
}
