/** OpenSSH stops at 256 KiB, which a few hundred RSA certificates pass. */
export const MAX_AGENT_REPLY_SIZE = 1 << 20;
/** The same as OpenSSH's. */
export const MAX_AGENT_KEYS = 2048;

/** After this long, the user is told what we are waiting for. */
export const AGENT_NOTICE_SECONDS = 3;
export const AGENT_LIST_TIMEOUT_SECONDS = 20;
/** Long enough for a person to confirm, or to type a PIN. */
export const AGENT_SIGN_TIMEOUT_SECONDS = 120;

export const MIN_RSA_BITS = 2048;
/** The same as OpenSSH's. */
export const MAX_RSA_BITS = 16384;

export const MAX_SSH_KEY_FILE_SIZE = 1 << 20;
/** ssh-keygen writes 16 or 24, and cautious people 100 to 1,000. */
export const MAX_BCRYPT_ROUNDS = 4096;
/** For a protected PKCS #8 key, where OpenSSL writes 2,048. */
export const MAX_PBKDF2_ITERATIONS = 10_000_000;

export const MAX_SIGNATURE_FILE_SIZE = 256 << 10;
/** Room for 20,000 RSA keys. */
export const MAX_ALLOWED_SIGNERS_SIZE = 16 << 20;
