import { type RunOptions, type RunResult, start, waitFor } from "./run.ts";

export interface Terminal {
  /** Waits for text that has appeared since the last match. */
  expect(pattern: string | RegExp): Promise<void>;
  /** Types keys: end a line with "\r". */
  type(keys: string): void;
  screen(): string;
  /** Its `text` is all that the terminal showed. */
  readonly done: Promise<RunResult>;
}

/** Runs a shell command on a real pseudo-terminal, through util-linux's `script`. */
export function startTerminal(command: string, options: Omit<RunOptions, "input"> = {}): Terminal {
  const { child, done, output } = start("script", ["-qefc", `stty cols 100 rows 30; ${command}`, "/dev/null"], {
    ...options,
    env: { SHELL: "/bin/bash", ...options.env },
  });
  let hasEnded = false;
  child.on("close", () => {
    hasEnded = true;
  });
  let seen = 0;
  return {
    done,
    screen: output,
    type: (keys: string): void => void child.stdin.write(keys),
    async expect(pattern: string | RegExp): Promise<void> {
      const wanted = (): string => `${pattern} on a terminal that shows:\n${output()}`;
      await waitFor(() => {
        const fresh = output().slice(seen);
        const found = typeof pattern === "string" ? pattern : pattern.exec(fresh)?.[0];
        if (found !== undefined && fresh.includes(found)) {
          seen += fresh.indexOf(found) + found.length;
          return true;
        }
        if (hasEnded) throw new Error(`the command ended without ${wanted()}`);
        return false;
      }, wanted);
    },
  };
}
