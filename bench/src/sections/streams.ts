import { join } from "node:path";
import { makeIdentity, writeData } from "../fixtures.ts";
import { type Contender, type Environment, installed, race, shell, watched } from "../measure.ts";
import { type Context, GIB, MIB, type Result, type Sample, type Section } from "../types.ts";

interface Work {
  readonly title: string;
  readonly decrypt?: boolean;
  readonly armor?: boolean;
  readonly pipes?: boolean;
  readonly env?: Environment;
  readonly speed?: number;
}

const PORTABLE = { STOWAGE_PORTABLE: "1" };

const WORKS: readonly Work[] = [
  { title: "Encrypt a SIZE file", speed: 1.25 },
  { title: "Decrypt it", decrypt: true, speed: 1.5 },
  { title: "Encrypt with armor", armor: true, speed: 2 },
  { title: "Decrypt armor", decrypt: true, armor: true, speed: 2 },
  { title: "Encrypt, pipe to pipe", pipes: true, speed: 1 },
  { title: "Decrypt, pipe to pipe", decrypt: true, pipes: true, speed: 1 },
  { title: "Encrypt the file without the addon", env: PORTABLE },
  { title: "Decrypt it without the addon", decrypt: true, env: PORTABLE },
];

function encryptFlags(work: Work, recipient: string): string {
  return `-r ${recipient}${work.armor ? " -a" : ""}`;
}

/** `checker` is the other program that opens what this one encrypts. */
function contender(program: string, checker: string, work: Work, recipient: string, cwd: string): Contender {
  const options = { cwd, env: work.env ?? {} };
  const command = `${program} ${work.decrypt ? "-d -i key" : encryptFlags(work, recipient)}`;
  const input = work.decrypt ? "input.age" : "plain";
  const check = work.decrypt ? "cmp - plain" : `${checker} -d -i key | cmp - plain`;
  let checked = false;
  return {
    name: program,
    run(): Sample {
      const script = work.pipes
        ? `cat ${input} | ${watched(command)} | cat > /dev/null`
        : watched(`${command} -o out ${input}`);
      const sample = shell(script, options);
      if (!checked) shell(`${work.pipes ? `cat ${input} | ${command}` : "cat out"} | ${check}`, options);
      checked = true;
      shell("rm -f out", options);
      return sample;
    },
  };
}

async function* run({ folder, quick }: Context): AsyncGenerator<Result> {
  writeData(join(folder, "plain"), quick ? 64 * MIB : GIB);
  const recipient = makeIdentity(folder);
  const peers = installed("age", "rage");
  const reference = peers[0] ?? "stowage";
  for (const work of WORKS) {
    if (work.decrypt) shell(`${reference} ${encryptFlags(work, recipient)} plain > input.age`, { cwd: folder });
    const contenders = [
      contender("stowage", reference, work, recipient, folder),
      ...peers.map((peer) => contender(peer, "stowage", work, recipient, folder)),
    ];
    yield {
      work: work.title.replace("SIZE", quick ? "64 MiB" : "1 GiB"),
      ...(await race(contenders, quick ? 1 : work.armor || work.env ? 3 : 5)),
      target: work.speed === undefined ? undefined : { speed: work.speed },
      memoryLimit: 200 * MIB,
    };
  }
}

export const streams: Section = {
  name: "streams",
  title: "Streams",
  method:
    "1 GiB of incompressible data and one X25519 key, from a file to a new file with `-o`, or as " +
    "`cat FILE | PROGRAM | cat > /dev/null`. Five rounds, or three for armor and without the addon " +
    "(`STOWAGE_PORTABLE=1`). Each program's plaintext is compared with the original, and its ciphertext is opened " +
    "by another program.",
  run,
};
