// HPKE, P-256 and the post-quantum KEMs have subpaths of their own, so that small jobs do not load them.
export * from "./aead.ts";
export * from "./bulk-cipher.ts";
export * from "./hash.ts";
export * from "./scrypt.ts";
export * from "./secrets.ts";
export * from "./x25519.ts";
