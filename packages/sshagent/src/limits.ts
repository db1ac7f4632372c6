/** Each signature may be a prompt, so a file's header must not be able to ask for many. */
export const MAX_SIGNATURES_PER_FILE = 32;
export const MAX_DEFAULT_ADDRESS_KEYS = 8;

export const MAX_INSTALLED_FILES = 256;
/** A sealed RSA key of the largest size takes 12 KiB. */
export const MAX_INSTALLED_FILE_SIZE = 64 << 10;
