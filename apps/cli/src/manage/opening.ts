import { hasPassphrase } from "@stowage/age/file-key";
import type { Identity, Stanza } from "@stowage/age/types";
import { BUILT_IN_PLUGIN } from "@stowage/keys/context";
import { resolveIdentities } from "@stowage/terminal/identities";
import type { IdentityValues } from "@stowage/terminal/key-options";

/** The identities to try on a header with these stanzas. */
export type Opening = (stanzas: readonly Stanza[]) => readonly Identity[];

/** One folder may hold files for -i, for the agent and for a passphrase, so no flag rules out the other kinds. */
export async function resolveOpening(values: IdentityValues): Promise<Opening> {
  const { passphraseFile, maxWorkFactor } = values;
  const keys = await resolveIdentities({ ...values, plugin: [...(values.plugin ?? []), BUILT_IN_PLUGIN] });
  const passphrase = await resolveIdentities({ passphraseFile, maxWorkFactor });
  return (stanzas: readonly Stanza[]): readonly Identity[] => (hasPassphrase(stanzas) ? passphrase : keys);
}
