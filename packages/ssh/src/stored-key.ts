import type { SshPrivateKey } from "./private-key.ts";
import type { SshPublicKey } from "./public-key.ts";

/** What each format of private key file is parsed into. */
export type StoredKey = SshPrivateKey | ProtectedKey;

export interface ProtectedKey {
  /** Only OpenSSH's format keeps it in the clear. */
  readonly publicKey: SshPublicKey | undefined;
  /** Undefined for a wrong passphrase. */
  decrypt(passphrase: Uint8Array): Promise<SshPrivateKey | undefined>;
}
