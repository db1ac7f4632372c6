import { concatBytes, StowageError, sameBytes, wipe } from "@stowage/base";
import { hkdfSha256, randomBytes } from "@stowage/crypto";
import { formatFingerprint, type NamedKey, type Signer, type SshSignature } from "@stowage/ssh";
import { damaged, noMatchingKey } from "../errors.ts";
import { MAX_TRESOR_SLOTS } from "../limits.ts";
import { type Attempt, firstSecret, signNewChallenge } from "../signatures.ts";
import { CHALLENGE_SIZE, type Slot } from "./format.ts";
import { openInPlace, sealInPlace } from "./gcm.ts";

/** The Rust tool signs with SHA-512, and the Ruby one with SHA-256. */
export type TresorRsaHash = "sha512" | "sha256";

function withSlotKey<Result>(signature: SshSignature, use: (key: Uint8Array) => Result): Result {
  const key = hkdfSha256(signature.bytes, "ssh-tresor-v3", "slot-key-derivation");
  try {
    return use(key);
  } finally {
    wipe(key);
  }
}

export function slotOf(slots: readonly Slot[], { publicKey }: NamedKey): Slot | undefined {
  return slots.find(({ keyHash }) => sameBytes(keyHash, publicKey.digest));
}

export function slotFingerprint({ keyHash }: Slot): string {
  return formatFingerprint(keyHash);
}

/** `slots` with one more, which holds `masterKey` for `signer`. */
export async function withNewSlot(
  slots: readonly Slot[],
  masterKey: Uint8Array,
  signer: Signer,
  rsaHash: TresorRsaHash = "sha512",
): Promise<Slot[]> {
  if (slots.length >= MAX_TRESOR_SLOTS) {
    throw new StowageError("limit", `a tresor holds at most ${MAX_TRESOR_SLOTS} keys`, { hint: "Remove one first." });
  }
  const algorithm = rsaHash === "sha256" ? "rsa-sha2-256" : "rsa-sha2-512";
  const { challenge, signature } = await signNewChallenge(signer, () => randomBytes(CHALLENGE_SIZE), algorithm);
  const sealedKey = withSlotKey(signature, (key) => sealInPlace(key, concatBytes(masterKey)));
  wipe(signature.blob);
  return [...slots, { keyHash: signer.publicKey.digest, challenge, sealedKey }];
}

export function noMatchingSlot(slots: readonly Slot[]): StowageError {
  const more = slots.length > 4 ? ` and ${slots.length - 4} more` : "";
  return noMatchingKey(
    `the tresor is for ${slots.slice(0, 4).map(slotFingerprint).join(", ")}${more}, and no such key is at hand`,
  );
}

/** The caller wipes the result. */
export async function recoverMasterKey(slots: readonly Slot[], signers: readonly Signer[]): Promise<Uint8Array> {
  const attempts = signers.flatMap((signer): Attempt<Uint8Array>[] => {
    const slot = slotOf(slots, signer);
    if (!slot) return [];
    const { challenge, sealedKey } = slot;
    const open = (signature: SshSignature): Uint8Array | undefined =>
      withSlotKey(signature, (key) =>
        openInPlace(key, { ...sealedKey, ciphertext: concatBytes(sealedKey.ciphertext) }),
      );
    return [{ signer, challenge, open }];
  });
  if (attempts.length === 0) throw noMatchingSlot(slots);
  const masterKey = await firstSecret(attempts, ["rsa-sha2-512", "rsa-sha2-256"]);
  if (!masterKey) throw damaged("the tresor has a slot for your key, but that slot does not open");
  return masterKey;
}
