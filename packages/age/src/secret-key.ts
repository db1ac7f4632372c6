import { StowageError, wipe } from "@stowage/base";
import { encodeBech32 } from "@stowage/format";
import { copyKey } from "./wrapping.ts";

export const SECRET_KEY_SIZE = 32;

/** The secret of a native identity. It has no `toString` and no visible field, so it cannot slip into a log. */
export class SecretKey {
  readonly #prefix: string;
  #secret: Uint8Array | undefined;

  protected constructor(prefix: string, secret: Uint8Array) {
    this.#prefix = prefix;
    this.#secret = copyKey(secret, SECRET_KEY_SIZE, "identity", prefix);
  }

  /** The `AGE-SECRET-KEY-...` line. */
  encode(): string {
    return encodeBech32(this.#prefix, this.secret());
  }

  /** A copy, which the caller wipes. */
  secretBytes(): Uint8Array {
    return this.secret().slice();
  }

  /** Overwrites the secret. Later use is an error. */
  wipe(): void {
    wipe(this.#secret);
    this.#secret = undefined;
  }

  protected secret(): Uint8Array {
    if (this.#secret === undefined) throw new StowageError("identity", "the identity was used after it was wiped");
    return this.#secret;
  }
}
