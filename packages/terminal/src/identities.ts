import type { Identity } from "@stowage/age";
import { StowageError } from "@stowage/base/errors";
import type { IdentityValues } from "./key-options.ts";

/** With no -i or -j: the agent, or the passphrase if the file has one. Reusable for many files. */
export async function resolveIdentities(_values: IdentityValues): Promise<Identity[]> {
  throw new StowageError("usage", "identities are not wired in yet");
}
