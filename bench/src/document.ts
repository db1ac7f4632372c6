import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { renderChart } from "./chart.ts";
import type { Report, Result } from "./types.ts";
import { formatSteal, formatTiming, judge } from "./verdict.ts";

const BEGIN = "<!-- Written by `pnpm bench --write`, down to the closing comment. -->";
const END = "<!-- End of what `pnpm bench --write` writes. -->";

function row(result: Result): string {
  const { ratio, target, outcome } = judge(result);
  const baselines = result.baselines.map((timing) => `${timing.name}: ${formatTiming(timing)}`).join("<br>");
  const verdict = target && `${target}: ${outcome === "missed" ? "**missed**" : outcome}`;
  return `| ${[result.work, formatTiming(result.ours), baselines, ratio, verdict].join(" | ")} |`;
}

function renderReports(reports: readonly Report[]): string {
  const machines = [...new Set(reports.map(({ machine }) => machine))];
  const table = reports.flatMap(({ title, results }) => [`| **${title}** | | | | |`, ...results.map(row)]);
  const methods = reports.map(({ name, title, method, machine, steal }) => {
    const where = machines.length > 1 ? ` Measured on ${machine}.` : "";
    return `**${title}** (\`pnpm bench ${name}\`). ${method}${where} Hypervisor steal: ${formatSteal(steal)}.`;
  });
  return [
    "![Times of stowage and its peers](performance.svg)",
    ["| Work | stowage | Compared with | Ratio | Target |", "| --- | --- | --- | --- | --- |", ...table].join("\n"),
    "## Method",
    ...(machines.length === 1 ? [`Measured on ${machines[0]}.`] : []),
    "Data is held in memory. Contenders take turns, times are medians of wall-clock time, and memory is the highest" +
      "\nresident size of any round. A ratio is against the fastest of those compared.",
    ...methods,
  ].join("\n\n");
}

/** Rewrites the table and the chart. Sections that were not run keep their figures, from bench/results.json. */
export function writeDocument(root: string, fresh: readonly Report[], order: readonly string[]): void {
  const pagePath = join(root, "docs", "performance.md");
  const page = readFileSync(pagePath, "utf8");
  const [begin, end] = [page.indexOf(BEGIN), page.indexOf(END)];
  if (begin < 0 || end < begin) throw new Error(`${pagePath} lacks the comments that mark the place of the table`);

  const savedPath = join(root, "bench", "results.json");
  const saved: Report[] = existsSync(savedPath) ? JSON.parse(readFileSync(savedPath, "utf8")) : [];
  const reports = order.flatMap((name) => [...fresh, ...saved].find((report) => report.name === name) ?? []);
  writeFileSync(savedPath, `${JSON.stringify(reports, undefined, 2)}\n`);
  writeFileSync(pagePath, `${page.slice(0, begin)}${BEGIN}\n\n${renderReports(reports)}\n\n${page.slice(end)}`);
  writeFileSync(join(root, "docs", "performance.svg"), renderChart(reports.flatMap(({ results }) => results)));
}
