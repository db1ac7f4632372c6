import { join } from "node:path";
import { makeIdentity, writeData } from "../fixtures.ts";
import { installed, shell, summarize, watched } from "../measure.ts";
import { type Mounter, raceMounts, rageMount, type Step, scriptStep, stowageMount } from "../mounts.ts";
import { type Context, GIB, MIB, type Result, type Sample, type Section } from "../types.ts";

async function* run(context: Context): AsyncGenerator<Result> {
  const { folder: cwd, quick } = context;
  const size = quick ? "64 MiB" : "1 GiB";
  const recipient = makeIdentity(cwd);
  writeData(join(cwd, "large"), quick ? 64 * MIB : GIB);
  writeData(join(cwd, "tiny"), 100);
  shell(`for name in large tiny; do tar -cf - $name | stowage -r ${recipient} -o $name.age; done`, { cwd });

  const ours = stowageMount("large.age", "large");
  const tiny = { ...stowageMount("tiny.age", "tiny"), name: "a tiny member" };
  const [mounting] = await raceMounts(context, [ours, tiny], [], 9);
  yield { work: `Mount a tar of one ${size} member`, ...mounting, target: { time: 1.5 } };

  // age runs between the mounts, so that a slow spell hits it too.
  const ages = installed("age").map((name) => ({ name: `${name} -d`, samples: [] as Sample[] }));
  const prepare = (): void => {
    for (const { name, samples } of ages) samples.push(shell(`${watched(name)} -i key large.age > /dev/null`, { cwd }));
  };
  const mounters: Mounter[] = [{ ...ours, prepare }, ...rageMount("large.age", "large")];
  const read: Step = scriptStep("cat mnt/large > /dev/null", "", cwd);
  const check: Step = scriptStep("cmp mnt/large large", "", cwd);
  const [, reading] = await raceMounts(context, mounters, [read, check], 5);
  yield { work: "Read it, against rage-mount", ...reading, target: { speed: 1.5 } };
  const baselines = ages.map(({ name, samples }) => summarize(name, samples));
  yield { work: "Read it, against decrypting to /dev/null", ours: reading.ours, baselines, target: { speed: 0.8 } };

  if (process.arch !== "x64") return;
  const native = stowageMount("large.age", "large", "--backend", "fuse-native");
  const [, nativeReading] = await raceMounts(context, [native], [read, check], 3);
  yield { work: "Read it with `--backend fuse-native`", ours: nativeReading.ours, baselines: reading.baselines };
}

export const mountLarge: Section = {
  name: "mount-large",
  title: "Mounting one large member",
  method:
    "A mount is timed from the start of the program until a member can be seen. Each of five rounds mounts afresh, " +
    "so nothing is in the page cache, reads the member with `cat`, and then compares it with the original. Memory " +
    "is the peak of the serving process.",
  run,
};
