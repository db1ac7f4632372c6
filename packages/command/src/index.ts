export * from "./definition.ts";
export * from "./main.ts";
export * from "./messages.ts";
export * from "./parse.ts";
export * from "./program.ts";
