import { errorCode, errorMessage, ioError, printable, StowageError, writeAllSync } from "@stowage/base";

let programName = "stowage";

/** Sets what messages start with. */
export function setProgramName(name: string): void {
  programName = name;
}

/** Writes to standard output as it is: escape what is untrusted first. */
export function print(text: string | Uint8Array): void {
  try {
    writeAllSync(1, text);
  } catch (error) {
    throw ioError("write to standard output", error);
  }
}

/** Writes to standard error as it is. With that gone, there is nowhere left to complain. */
export function printError(text: string): void {
  try {
    writeAllSync(2, text);
  } catch {}
}

/** Callers escape what they quote; escaping again here catches what they missed, but for line breaks. */
function say(label: string, message: string): void {
  const text = printable(label) + message.split("\n").map(printable).join("\n");
  // A secret key typed where a path belongs would otherwise be repeated as that path.
  const blanked = text.replace(/(AGE-SECRET-KEY-(?:PQ-)?1|AGE-PLUGIN-[\w.+-]{1,64}-1)[A-Z0-9]{12,}/gi, "$1…");
  printError(`${programName}: ${blanked}\n`);
}

export function note(message: string): void {
  say("", message);
}

export function warn(message: string): void {
  say("warning: ", message);
}

/** Prints a failure and its next step, never a stack trace, and returns the exit code. `subject` is, say, a file. */
export function reportError(error: unknown, subject?: string): number {
  const prefix = subject === undefined ? "error: " : `error: ${subject}: `;
  if (error instanceof StowageError) {
    say(prefix, error.message);
    if (error.hint) say("hint: ", error.hint);
    return error.exitCode;
  }
  say(prefix, errorMessage(error));
  if (!errorCode(error)) say("hint: ", "This looks like a bug in stowage. Please report it.");
  return 1;
}
