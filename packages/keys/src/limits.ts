/** An identity file or a recipients file: room for 2,000 post-quantum recipients. */
export const MAX_KEY_FILE_SIZE = 4 << 20;

/** As many as a header has room for. */
export const MAX_KEYS_IN_FILE = 10_000;

/** With comments and blank lines. */
export const MAX_LINES_IN_FILE = 100_000;

/** A list of recipients fetched over HTTPS. */
export const MAX_PUBLISHED_SIZE = 1 << 20;

/** One line of a recipients file. OpenSSH long stopped at 8 KiB, and a post-quantum key takes 2. */
export const MAX_KEY_LINE_LENGTH = 64 << 10;
