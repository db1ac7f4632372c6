import { quoted, StowageError, wipe } from "@stowage/base";
import { randomBytes } from "@stowage/crypto";
import { describeKey, type Signer, selectKey, unusableReason } from "@stowage/ssh";
import { damaged } from "../errors.ts";
import { chooseSigner, isKeyFailure } from "../signatures.ts";
import type { Slot, Tresor } from "./format.ts";
import { openInPlace, sealInPlace } from "./gcm.ts";
import { noMatchingSlot, recoverMasterKey, slotFingerprint, slotOf, type TresorRsaHash, withNewSlot } from "./slots.ts";

export interface NewTresor {
  /** Selectors. With none, the first usable key. */
  readonly keys?: readonly string[] | undefined;
  readonly armor?: boolean | undefined;
  readonly rsaHash?: TresorRsaHash | undefined;
}

const MASTER_KEY_SIZE = 32;

async function using<Result>(key: Uint8Array, use: (key: Uint8Array) => Promise<Result> | Result): Promise<Result> {
  try {
    return await use(key);
  } finally {
    wipe(key);
  }
}

/** Takes over `plaintext`, which is encrypted in place. */
export function sealTresor(plaintext: Uint8Array, signers: readonly Signer[], options: NewTresor): Promise<Tresor> {
  const { keys = [], armor = false, rsaHash } = options;
  const chosen = keys.length === 0 ? [chooseSigner(signers)] : keys.map((key) => chooseSigner(signers, key));
  return using(randomBytes(MASTER_KEY_SIZE), async (masterKey) => {
    let slots: Slot[] = [];
    for (const signer of new Set(chosen)) slots = await withNewSlot(slots, masterKey, signer, rsaHash);
    return { slots, data: sealInPlace(masterKey, plaintext), armored: armor };
  });
}

/** Uses up `tresor`, whose data is decrypted in place. */
export async function openTresor(tresor: Tresor, signers: readonly Signer[]): Promise<Uint8Array> {
  const plaintext = await using(await recoverMasterKey(tresor.slots, signers), (key) => openInPlace(key, tresor.data));
  if (!plaintext) throw damaged("the tresor's data does not authenticate");
  return plaintext;
}

export async function addSlot(
  tresor: Tresor,
  signers: readonly Signer[],
  selector: string,
  rsaHash?: TresorRsaHash,
): Promise<Tresor> {
  return using(await recoverMasterKey(tresor.slots, signers), async (masterKey) => {
    const signer = selectKey(signers, selector);
    if (slotOf(tresor.slots, signer)) {
      throw new StowageError("slot", `key already exists in tresor: ${describeKey(signer)}`, {
        hint: "There is nothing to do: that key opens it already.",
      });
    }
    return { ...tresor, slots: await withNewSlot(tresor.slots, masterKey, signer, rsaHash) };
  });
}

/** Adds every key that lacks a slot, and passes over those that cannot or will not sign. */
export async function addAllSlots(
  tresor: Tresor,
  signers: readonly Signer[],
  rsaHash?: TresorRsaHash,
): Promise<Tresor> {
  return using(await recoverMasterKey(tresor.slots, signers), async (masterKey) => {
    let { slots } = tresor;
    for (const signer of signers) {
      try {
        if (!slotOf(slots, signer)) slots = await withNewSlot(slots, masterKey, signer, rsaHash);
      } catch (error) {
        if (!isKeyFailure(error)) throw error;
      }
    }
    return { ...tresor, slots };
  });
}

/** A lost key is the usual one to remove, so a fingerprint need not be that of a key in the agent. */
function fingerprintToRemove(slots: readonly Slot[], signers: readonly Signer[], selector: string): string {
  const prefix = `SHA256:${selector.trim().replace(/^SHA256:/, "")}`;
  const isNamed = (fingerprint: string): boolean => prefix !== "SHA256:" && fingerprint.startsWith(prefix);
  const inSlots = slots.map(slotFingerprint).filter(isNamed);
  const inAgent = signers.filter(({ publicKey, comment }) => comment === selector || isNamed(publicKey.fingerprint));
  const matches = new Set([...inSlots, ...inAgent.map(({ publicKey }) => publicKey.fingerprint)]);
  if (matches.size <= 1) return inSlots[0] ?? selectKey(signers, selector).publicKey.fingerprint;
  throw new StowageError("key-ambiguous", `${quoted(selector)} matches ${matches.size} keys`, {
    hint: "Give more of the fingerprint.",
  });
}

export function removeSlot(tresor: Tresor, signers: readonly Signer[], selector: string): Tresor {
  const fingerprint = fingerprintToRemove(tresor.slots, signers, selector);
  const slots = tresor.slots.filter((slot) => slotFingerprint(slot) !== fingerprint);
  if (slots.length === 0 || tresor.slots.length === 1) {
    throw new StowageError("slot", "cannot remove the last key from tresor", { hint: "Add another key first." });
  }
  if (!signers.some((signer) => slotOf(tresor.slots, signer))) throw noMatchingSlot(tresor.slots);
  const unusable = new Set(
    signers.filter(({ publicKey }) => unusableReason(publicKey, true)).map(({ publicKey }) => publicKey.fingerprint),
  );
  if (slots.every((slot) => unusable.has(slotFingerprint(slot)))) {
    throw new StowageError(
      "slot",
      "cannot remove the last key that opens the tresor: the others' signatures do not repeat",
      {
        hint: "Add an Ed25519 or RSA key first.",
      },
    );
  }
  if (slots.length === tresor.slots.length) {
    throw new StowageError("key-not-found", `the tresor has no slot for ${fingerprint}`, {
      hint: "list-slots shows the keys that it has.",
    });
  }
  return { ...tresor, slots };
}
