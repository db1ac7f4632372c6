import { MIB, type Result, type Timing } from "./types.ts";

export function formatTime(seconds: number): string {
  return seconds < 1 ? `${Number((seconds * 1000).toPrecision(3))} ms` : `${seconds.toFixed(2)} s`;
}

export function formatTiming({ seconds, peakBytes }: Timing): string {
  return formatTime(seconds) + (peakBytes === undefined ? "" : `, ${Math.round(peakBytes / MIB)} MiB`);
}

/** Our speed as a multiple of the fastest baseline's. */
export function speedRatio({ ours, baselines }: Result): number | undefined {
  return baselines.length > 0 ? Math.min(...baselines.map(({ seconds }) => seconds)) / ours.seconds : undefined;
}

export interface Verdict {
  readonly ratio: string;
  readonly target: string;
  readonly outcome: "met" | "missed" | "not measured" | "";
}

export function judge(result: Result): Verdict {
  const { target, memoryLimit, ours } = result;
  const speed = speedRatio(result);
  const goals: [text: string, met: boolean | undefined][] = [];
  let ratio = speed === undefined ? "" : `${speed.toFixed(2)}× the speed`;
  if (target && "speed" in target) {
    goals.push([`at least ${target.speed}×`, speed === undefined ? undefined : speed >= target.speed]);
  } else if (target) {
    goals.push([`at most ${target.time}×`, speed === undefined ? undefined : 1 / speed <= target.time]);
    if (speed !== undefined) ratio = `${(1 / speed).toFixed(2)}× the time`;
  }
  if (memoryLimit !== undefined) {
    goals.push([
      `under ${memoryLimit / MIB} MiB`,
      ours.peakBytes === undefined ? undefined : ours.peakBytes < memoryLimit,
    ]);
  }
  const outcomes = goals.map(([, met]) => met);
  const outcome = outcomes.includes(false) ? "missed" : outcomes.includes(undefined) ? "not measured" : "met";
  return { ratio, target: goals.map(([text]) => text).join(", "), outcome: goals.length > 0 ? outcome : "" };
}

export function formatSteal(steal: number | undefined): string {
  return steal === undefined ? "unknown" : `${(steal * 100).toFixed(1)}%`;
}
