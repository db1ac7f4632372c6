import { quoted, StowageError } from "@stowage/base";
import { stampOf } from "@stowage/terminal/file-stamp";
import { isStandardInput } from "@stowage/terminal/input";

/** The inputs and results of one conversion, which not even -f may replace, by whatever name. */
export class KeptFiles {
  readonly #identities = new Set<string>();

  add(path: string | undefined): void {
    const identity = this.#identityOf(path);
    if (identity !== undefined) this.#identities.add(identity);
  }

  refuse(target: string | undefined): void {
    if (target === undefined || !this.#identities.has(this.#identityOf(target) ?? "")) return;
    throw new StowageError("same-file", `${quoted(target)} is an input or another file's result, and is kept`, {
      hint: "Convert this file by itself, and name another result with -o.",
    });
  }

  #identityOf(path: string | undefined): string | undefined {
    try {
      const stamp = path === undefined || isStandardInput(path) ? undefined : stampOf(path);
      return stamp?.isFile() ? `${stamp.dev} ${stamp.ino}` : undefined;
    } catch {
      // Reading or writing it will say what is wrong.
      return undefined;
    }
  }
}
