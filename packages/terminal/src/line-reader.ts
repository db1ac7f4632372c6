import { closeSync, openSync } from "node:fs";
import { isatty, ReadStream } from "node:tty";
import { writeAllSync } from "@stowage/base/descriptor";
import { StowageError } from "@stowage/base/errors";
import { onTermination } from "./cleanup.ts";
import { MAX_SECRET_SIZE } from "./limits.ts";

const INTERRUPT = "\x03";
const END_OF_INPUT = "\x04";
const ERASE_LINE = "\x15";
const ERASE_WORD = "\x17";

/** Keys that arrived with the last answer, as when two lines are pasted at once. */
let typedAhead: string[] = [];
let lastKey = "";

interface Terminal {
  readonly keyboard: ReadStream;
  show(text: string): void;
  close(): void;
}

function openTerminal(): Terminal | undefined {
  const [inputPath, outputPath] =
    process.platform === "win32" ? ["\\\\.\\CONIN$", "\\\\.\\CONOUT$"] : ["/dev/tty", "/dev/tty"];
  let input: number;
  let output = 2;
  try {
    input = openSync(inputPath, "r+");
    output = openSync(outputPath, "r+");
  } catch {
    // With no controlling terminal, as under su -c, standard input may still be one.
    if (!isatty(0)) return undefined;
    input = 0;
  }
  const keyboard = new ReadStream(input).setEncoding("utf8");
  keyboard.setRawMode(true);
  return {
    keyboard,
    show: (text: string): void => writeAllSync(output, text),
    close(): void {
      keyboard.on("error", () => {}).setRawMode(false);
      keyboard.destroy();
      if (output !== 2) closeSync(output);
    },
  };
}

/** The line after a key that is not Enter. Other control characters are kept, as a terminal's own editing keeps them. */
function edited(line: string, key: string): string {
  if (key === "\x7f" || key === "\b") return [...line].slice(0, -1).join("");
  if (key === ERASE_LINE) return "";
  if (key === ERASE_WORD) return line.trimEnd().slice(0, line.trimEnd().lastIndexOf(" ") + 1);
  return key === END_OF_INPUT ? line : line + key;
}

function readKeys({ keyboard, show }: Terminal, echo: boolean): Promise<string> {
  return new Promise((resolve, reject) => {
    let line = "";
    const cancel = (exitCode?: number): void =>
      reject(new StowageError("cancelled", "no answer was given", { exitCode }));
    const take = (text: string): void => {
      typedAhead = typedAhead.concat([...text]);
      for (const [index, key] of typedAhead.entries()) {
        const secondHalfOfEnter = lastKey === "\r" && key === "\n";
        lastKey = key;
        if (secondHalfOfEnter) continue;
        if (key === "\r" || key === "\n") {
          resolve(line);
        } else if (key === INTERRUPT) {
          cancel(130);
        } else if (key === END_OF_INPUT && line === "") {
          cancel();
        } else if (line.length >= MAX_SECRET_SIZE) {
          reject(new StowageError("limit", `the answer is longer than the limit of ${MAX_SECRET_SIZE} characters`));
        } else {
          const before = line;
          line = edited(line, key);
          if (echo) show(line.slice(before.length) + "\b \b".repeat([...before.slice(line.length)].length));
          continue;
        }
        keyboard.off("data", take).pause();
        typedAhead = typedAhead.slice(index + 1);
        return;
      }
      typedAhead = [];
    };
    keyboard
      .on("data", take)
      .on("end", () => cancel())
      .on("error", () => cancel());
    take("");
  });
}

/** Asks on the terminal itself, whatever standard input and output are. Undefined where there is no terminal. */
export async function readTerminalLine(prompt: string, echo: boolean): Promise<string | undefined> {
  const terminal = openTerminal();
  if (terminal === undefined) return undefined;
  const withdraw = onTermination(terminal.close);
  try {
    // Shown only once echo is off, so that nothing typed in answer can appear.
    terminal.show(`${prompt} `);
    return await readKeys(terminal, echo).finally(() => terminal.show("\n"));
  } finally {
    withdraw();
    terminal.close();
  }
}
