export { AGE_DIALECT, type Dialect, keyTag } from "./dialect.ts";
export * from "./identity.ts";
export * from "./match.ts";
export * from "./recipient.ts";
