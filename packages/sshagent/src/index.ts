// Addresses and sealing are loaded on demand, so they are imported by their subpaths.
export { pinnedRecipient, SshagentIdentity } from "./identity.ts";
export {
  type AgentKeyring,
  type AgentKeyringOptions,
  agentKeyring,
  type Keyring,
  type KeyringEvents,
  type KeyringKey,
  signerKeyring,
} from "./keyring.ts";
export { identityString, type Payload, PLUGIN_NAME, parsePayload, pinnedRecipientString } from "./payload.ts";
export { isStanzaFor, STANZA_TYPE } from "./stanza.ts";
