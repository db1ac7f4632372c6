/** Linux refuses a whole listing that holds a longer name. */
export const MAX_NAME_LENGTH = 1024;

/** A link's target must fit in one page, with its closing zero. */
export const MAX_LINK_LENGTH = 4095;

/** The largest read that the kernel is invited to make. */
export const MAX_READ_SIZE = 1 << 20;

/** How far decryption runs ahead of a sequential reader, in pieces of MAX_READ_SIZE. */
export const PIECES_AHEAD = 2;

/** How many files are read ahead at once. The one that was idle longest gives way. */
export const MAX_READ_AHEAD_FILES = 16;
