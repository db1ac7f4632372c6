import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { defer } from "./cleanup.ts";

export type Environment = Readonly<Record<string, string | undefined>>;

export interface RunOptions {
  readonly input?: Uint8Array | string;
  /** Added to the tests' clean environment. `undefined` removes a name. */
  readonly env?: Environment;
  readonly cwd?: string;
}

export interface RunResult {
  readonly code: number | null;
  readonly signal: NodeJS.Signals | null;
  readonly stdout: Buffer;
  /** Standard output as UTF-8. */
  readonly text: string;
  readonly stderr: string;
}

export interface Started {
  readonly child: ChildProcessWithoutNullStreams;
  readonly done: Promise<RunResult>;
  /** Standard output and standard error so far. */
  output(): string;
}

/** Starts a program in a session of its own, so that it has no terminal. Its standard input stays open. */
export function start(program: string, args: readonly string[] = [], options: RunOptions = {}): Started {
  const child = spawn(program, args, { cwd: options.cwd, env: { ...process.env, ...options.env }, detached: true });
  const out: Buffer[] = [];
  const errors: Buffer[] = [];
  child.stdout.on("data", (piece: Buffer) => out.push(piece));
  child.stderr.on("data", (piece: Buffer) => errors.push(piece));
  // A program may exit without reading its input.
  child.stdin.on("error", () => {});
  if (options.input !== undefined) child.stdin.write(options.input);
  defer(() => {
    if (child.pid && child.exitCode === null && child.signalCode === null) process.kill(-child.pid, "SIGKILL");
  });
  const done = new Promise<RunResult>((resolve, reject) => {
    child.on("error", reject);
    child.on("close", (code, signal) => {
      const stdout = Buffer.concat(out);
      const stderr = Buffer.concat(errors).toString();
      resolve({
        code,
        signal,
        stdout,
        stderr,
        get text(): string {
          return stdout.toString();
        },
      });
    });
  });
  return { child, done, output: (): string => Buffer.concat([...out, ...errors]).toString() };
}

/** Runs a program to its end. The built executables come first on PATH. */
export function run(program: string, args: readonly string[] = [], options: RunOptions = {}): Promise<RunResult> {
  const { child, done } = start(program, args, options);
  child.stdin.end();
  return done;
}

/** Like `run`, but throws unless the exit code is 0. */
export async function runOk(
  program: string,
  args: readonly string[] = [],
  options: RunOptions = {},
): Promise<RunResult> {
  const result = await run(program, args, options);
  if (result.code === 0) return result;
  throw new Error(`${program} ${args.join(" ")} ended with ${result.code ?? result.signal}:\n${result.stderr}`);
}

/** Runs a bash script that must succeed, with `args` as $1 and on. */
export function shell(script: string, options: RunOptions = {}, args: readonly string[] = []): Promise<RunResult> {
  return runOk("bash", ["--norc", "-euo", "pipefail", "-c", script, "bash", ...args], options);
}

/** Waits for something to become true. The deadline only turns a hang into a message. */
export async function waitFor(condition: () => unknown, what: string | (() => string) = "a condition"): Promise<void> {
  const deadline = Date.now() + 120_000;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${typeof what === "string" ? what : what()}`);
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
}
