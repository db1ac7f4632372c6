declare module "bcrypt-pbkdf" {
  /** Fills `key` and returns 0, or returns -1 for a parameter that is out of range. */
  export function pbkdf(
    passphrase: Uint8Array,
    passphraseLength: number,
    salt: Uint8Array,
    saltLength: number,
    key: Uint8Array,
    keyLength: number,
    rounds: number,
  ): number;
}
