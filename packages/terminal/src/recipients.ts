import type { Recipient } from "@stowage/age";
import { StowageError } from "@stowage/base/errors";
import type { RecipientValues } from "./key-options.ts";

/** Everyone the flags name, each once. -i and -j count as recipients: leave them out of `values` where they do not. */
export async function resolveRecipients(_values: RecipientValues): Promise<Recipient[]> {
  throw new StowageError("usage", "recipients are not wired in yet");
}
