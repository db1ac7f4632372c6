/** Room for 10,000 post-quantum recipients. */
export const MAX_HEADER_SIZE = 16 << 20;
export const MAX_HEADER_LINE = 64 << 10;
export const MAX_STANZAS = 10_000;
export const MAX_STANZA_ARGUMENTS = 128;
/** Before armor, and again after it. The same as age's. */
export const MAX_ARMOR_WHITESPACE = 1024;
