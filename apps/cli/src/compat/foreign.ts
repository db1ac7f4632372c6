import type { ByteStream } from "@stowage/age/types";
import { warn } from "@stowage/command";
import { decryptForeign } from "@stowage/compat/decrypt";
import type { KeyRing } from "@stowage/compat/key-ring";
import type { ForeignFormat } from "@stowage/compat/sniff";
import { unlockEntries } from "@stowage/keys/identity";
import { keyContext, loadIdentitySources } from "@stowage/terminal/key-context";
import type { IdentityValues } from "@stowage/terminal/key-options";
import { promptSecret } from "@stowage/terminal/prompt";
import { agentKeys } from "./agent-keys.ts";

/** As for age files, -i without `-j sshagent` leaves the agent alone. Of -i, only SSH keys are of any use here. */
async function keyRingFor(values: IdentityValues): Promise<KeyRing> {
  const { identity = [], plugin = [], passphraseFile } = values;
  const context = keyContext(values);
  const sources = await loadIdentitySources({ identity }, context);
  const entries = await unlockEntries(sources.flatMap((source) => source.entries));
  const namesAgent =
    plugin.includes("sshagent") || entries.some((entry) => "name" in entry && entry.name === "sshagent");
  return {
    agentKeys: identity.length === 0 || namesAgent ? agentKeys : async (): Promise<never[]> => [],
    keyFiles: entries.flatMap((entry) => (entry.kind === "ssh" ? [entry.file] : [])),
    maxWorkFactor: context.maxWorkFactor,
    passphrase: async (): Promise<string> =>
      passphraseFile === undefined
        ? promptSecret("Enter passphrase:")
        : (await import("@stowage/terminal/passphrase")).readPassphraseFile(passphraseFile),
  };
}

/** The plaintext of another tool's file. `name` is for messages. */
export async function* openForeign(
  format: ForeignFormat,
  input: ByteStream,
  name: string,
  values: IdentityValues,
): AsyncGenerator<Uint8Array> {
  if (format === "agentcrypt") {
    warn(`${name} is in the Python agentcrypt format, which is not authenticated: a change to it can go unnoticed`);
  }
  yield* decryptForeign(format, input, await keyRingFor(values));
}
