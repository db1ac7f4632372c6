import { createHash } from "node:crypto";
import { resolve } from "node:path";
import { encrypt } from "@stowage/age/encrypt";
import { ScryptIdentity, ScryptRecipient } from "@stowage/age/scrypt";
import type { Identity, Recipient } from "@stowage/age/types";
import { counted, errorCode, errorMessage, quoted, StowageError } from "@stowage/base";
import { note, type OptionValues, parseArguments, reportError, usageError, warn } from "@stowage/command";
import type { ForeignFormat } from "@stowage/compat/sniff";
import { SNIFF_SIZE, sniffAge } from "@stowage/format/sniff";
import { inTryingOrder } from "@stowage/keys/identity";
import { type Input, isStandardInput, openInput } from "@stowage/terminal/input";
import { keyContext, loadIdentitySources } from "@stowage/terminal/key-context";
import { hasRecipients } from "@stowage/terminal/key-options";
import { writeOutput } from "@stowage/terminal/output";
import { newPassphrase } from "@stowage/terminal/passphrase";
import { checkRecipientFlags, resolveRecipients } from "@stowage/terminal/recipients";
import { convertDefinition } from "./commands.ts";
import { checkResult } from "./convert-check.ts";
import { openForeign } from "./foreign.ts";
import { KeptFiles } from "./kept-files.ts";
import { foreignFormatOf } from "./sniff-input.ts";

type Values = OptionValues<typeof convertDefinition.options>;

interface Keys {
  readonly recipients: readonly Recipient[];
  /** What may open the result. */
  readonly identities: readonly Identity[];
}

const FOREIGN_SUFFIX = /(?<=[^/])\.(?:tresor|acb|act|agentcrypt|sasquatch)$/i;
const AGENT = ["sshagent"];

async function resolveKeys(values: Values): Promise<Keys> {
  // Here -i and --passphrase-file open the input, and name no recipient.
  const named = { ...values, identity: [], passphraseFile: undefined };
  if (values.passphrase) {
    checkRecipientFlags(named);
    const passphrase = await newPassphrase(values.passphraseFile);
    return { recipients: [new ScryptRecipient(passphrase)], identities: [new ScryptIdentity(passphrase)] };
  }
  const recipients = await resolveRecipients(hasRecipients(named) ? named : { plugin: AGENT });
  const sources = await loadIdentitySources({ ...values, plugin: [...AGENT, ...values.plugin] }, keyContext(values));
  return { recipients, identities: inTryingOrder(sources.flatMap(({ entries }) => entries)) };
}

/** Where two inputs differ only in their suffix, each keeps it. */
function outputPaths(files: readonly string[]): (string | undefined)[] {
  const stems = files.map((file) => file.replace(FOREIGN_SUFFIX, ""));
  const seen = new Set<string>();
  const shared = new Set(stems.map((stem) => resolve(stem)).filter((stem) => seen.has(stem) || !seen.add(stem)));
  return stems.map((stem, index) =>
    isStandardInput(files[index]) ? undefined : `${shared.has(resolve(stem)) ? files[index] : stem}.age`,
  );
}

async function formatOf(input: Input): Promise<ForeignFormat> {
  const format = await foreignFormatOf(input);
  if (format) return format;
  if (sniffAge(await input.peek(SNIFF_SIZE))) {
    throw new StowageError("usage", "it is an age file already", { hint: "`stowage rekey` changes its recipients." });
  }
  throw new StowageError("usage", "it is not a file of ssh-tresor, libagentcrypt, agentcrypt or sasquatch", {
    hint: "To encrypt a plain file, use `stowage -e -j sshagent`.",
  });
}

async function convert(input: Input, target: string | undefined, values: Values, keys: Keys): Promise<void> {
  const format = await formatOf(input);
  const hash = createHash("sha256");
  async function* plaintext(): AsyncGenerator<Uint8Array> {
    for await (const piece of openForeign(format, input, input.name, { ...values, plugin: AGENT })) {
      hash.update(piece);
      yield piece;
    }
  }
  let isChecked = false;
  await writeOutput(target, encrypt(plaintext(), keys.recipients, values), {
    mode: input.stamp.isFile() ? (Number(input.stamp.mode) & 0o666) | 0o600 : 0o666,
    overwrite: values.force,
    binary: !values.armor,
    inputs: [input.stamp],
    beforeCommit: async (path: string): Promise<void> => {
      isChecked = await checkResult(path, hash.digest(), keys.identities);
    },
  });
  const done = `converted ${input.name} (${format}) to ${target === undefined ? "standard output" : quoted(target)}`;
  if (isChecked) note(`${done}, and checked that it opens`);
  else warn(`${done}, but could not check that it opens: keep the original until you have`);
}

function suggestForce(error: unknown): unknown {
  if (errorCode(error) !== "exists") return error;
  return new StowageError("exists", errorMessage(error), { hint: "Replace it with -f, or name another with -o." });
}

export async function run(args: readonly string[]): Promise<number> {
  const { values, positionals } = parseArguments(convertDefinition, args);
  const files = [...new Set(positionals)];
  if (files.length === 0) throw usageError(convertDefinition, "name the files to convert");
  if (files.length > 1 && values.output !== undefined) throw usageError(convertDefinition, "-o takes only one FILE");
  const keys = await resolveKeys(values);
  const targets = outputPaths(files);
  const kept = new KeptFiles();
  for (const file of files) kept.add(file);
  let failures = 0;
  for (const [index, file] of files.entries()) {
    let input: Input | undefined;
    try {
      input = openInput(file);
      const target = values.output ?? targets[index];
      kept.refuse(target);
      await convert(input, target, values, keys);
      kept.add(target);
    } catch (error) {
      if (errorCode(error) === "EPIPE") throw error;
      reportError(suggestForce(error), input?.name);
      failures++;
    } finally {
      input?.close();
    }
  }
  if (files.length > 1) note(`${counted(files.length - failures, "file")} converted, ${failures} failed`);
  return failures > 0 ? 1 : 0;
}
