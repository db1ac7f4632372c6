import type { StowageError } from "@stowage/base/errors";
import { explainError } from "@stowage/plugin/errors";
import type { PluginHost } from "@stowage/plugin/host";
import type { Plugin } from "@stowage/plugin/plugin";
import { pinnedRecipient, SshagentIdentity } from "@stowage/sshagent/identity";
import { agentKeyring, type Keyring } from "@stowage/sshagent/keyring";
import { PLUGIN_NAME } from "@stowage/sshagent/payload";
import { agentStanzas } from "@stowage/sshagent/stanza";

let keyring: Keyring | undefined;

/** age hides our standard error and gives up at an `error`, so why a file stays shut is told in a `msg`. */
function keyringFor(host: PluginHost): Keyring {
  const told = new Set<string>();
  keyring ??= agentKeyring({
    absolutePathsOnly: true,
    notify: (text: string): Promise<boolean> => host.message(text),
    async skipped(reason: StowageError): Promise<void> {
      if (told.has(reason.message)) return;
      told.add(reason.message);
      await host.message(explainError(reason));
    },
  });
  return keyring;
}

export const sshagentPlugin: Plugin = {
  name: PLUGIN_NAME,
  recipient: (data, host) => pinnedRecipient(keyringFor(host), data),
  identityAsRecipient: (data, host) => new SshagentIdentity(keyringFor(host), data).recipient(),
  identity: (data, host) => new SshagentIdentity(keyringFor(host), data),
  checkStanza: (stanza) => void agentStanzas([stanza]),
};
