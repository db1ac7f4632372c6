export * from "./byte-source.ts";
export * from "./bytes.ts";
export * from "./descriptor.ts";
export * from "./errors.ts";
export * from "./file-source.ts";
export * from "./limited-read.ts";
export * from "./printable.ts";
export * from "./text.ts";
