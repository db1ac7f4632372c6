// Executables import the subpaths, so that a small job loads only what it uses.
export type { KeyContext } from "./context.ts";
export * from "./identity.ts";
export { parseIdentityFile } from "./identity-file.ts";
export * from "./limits.ts";
export * from "./published.ts";
export { distinctRecipients, parseRecipient, type RecipientEntry } from "./recipient.ts";
export { parseRecipientArgument, parseRecipientsFile } from "./recipient-list.ts";
export * from "./user-keys.ts";
