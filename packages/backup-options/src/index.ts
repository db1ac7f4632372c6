export * from "./open.ts";
export * from "./options.ts";
