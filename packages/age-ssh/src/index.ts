export * from "./identity.ts";
export * from "./match.ts";
export * from "./recipient.ts";
export { AGE_DIALECT, type Dialect, keyTag } from "./stanza.ts";
