const MIB = 1024 * 1024;

/** ssh-tresor's own limit, on the file as it is stored. */
export const MAX_TRESOR_SIZE = 100 * MIB;
export const MAX_TRESOR_SLOTS = 255;

/** The padded text of one libagentcrypt block, and so of one line of an .act file. */
export const MAX_BLOCK_TEXT_SIZE = 8 * MIB;
/** Blank lines in a row in an .act file. */
export const MAX_BLANK_SIZE = 64 * 1024;
export const MAX_CONTAINER_SIZE = 16 * MIB;

export const MAX_SASQUATCH_HEADER_SIZE = 64 * 1024;
/** sasquatch's own limit. */
export const MAX_SASQUATCH_STANZAS = 20;
/** sasquatch always writes 8. */
export const MAX_CHALLENGE_WORK_FACTOR = 16;

/** How many of the keys that a file names are asked to sign for it. */
export const MAX_KEYS_TRIED = 8;
