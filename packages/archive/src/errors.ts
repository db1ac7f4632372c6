import { StowageError } from "@stowage/base/errors";

export const SALVAGE_HINT = "With --salvage, stowage offers all that can still be read.";

export const NO_END_MARKER = "the archive has no end marker, so it may be incomplete";

export function leftOut(quotedPath: string, reason: string): string {
  return `${quotedPath} is left out: ${reason}`;
}

export function isAboutLeftOutMember(warning: string): boolean {
  return warning.includes(leftOut("", ""));
}

export function notAnArchive(reason: string): StowageError {
  return new StowageError("not-archive", reason, {
    hint: "Only tar and zip archives can be browsed. `stowage -d` decrypts any other file.",
  });
}

export function damaged(reason: string): StowageError {
  return new StowageError("archive-damaged", `the archive is damaged: ${reason}`, { hint: SALVAGE_HINT });
}

export function cutOff(where: string): StowageError {
  return new StowageError("archive-truncated", `the archive is cut off ${where}`, { hint: SALVAGE_HINT });
}

export function pastLimit(what: string, limit: number | string): StowageError {
  return new StowageError("limit", `${what} is past the limit of ${limit}`, {
    hint: "Decrypt the archive with `stowage -d`, and pass it to tar or unzip.",
  });
}

/** Whether salvaging may carry on after this error. Bugs, limits, outages and a changing input end the work. */
export function isDamage(error: unknown): error is StowageError {
  return error instanceof StowageError && !/^(limit$|input-changed$|remote-)/.test(error.code);
}

/** The same error, naming the member that was being read. `path` is already quoted. */
export function aboutMember(path: string, error: StowageError): StowageError {
  const hint = error.hint ?? (error.code === "lost" ? undefined : SALVAGE_HINT);
  return new StowageError(error.code, `${path}: ${error.message}`, { hint, cause: error });
}

/** Whether a zip member is itself at fault, so that no more of it can be read, and other members can. */
export function isMemberFault({ code }: StowageError): boolean {
  return code === "member-damaged" || code === "member-unsupported";
}
