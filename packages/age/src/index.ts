// Executables import the subpaths, so that a small job loads only what it uses.
export * from "./armored-source.ts";
export * from "./chunk-source.ts";
export * from "./decrypt.ts";
export * from "./encrypt.ts";
export * from "./errors.ts";
export * from "./file-key.ts";
export * from "./files.ts";
export * from "./hybrid.ts";
export * from "./limits.ts";
export * from "./reader.ts";
export * from "./scrypt.ts";
export * from "./seekable.ts";
export * from "./stream.ts";
export * from "./tag.ts";
export * from "./types.ts";
export * from "./wrapping.ts";
export * from "./x25519.ts";
