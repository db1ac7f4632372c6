import { readFileSync } from "node:fs";
import { join } from "node:path";
import { repositoryRoot } from "./paths.ts";

export function docsPage(name: string): string {
  return readFileSync(join(repositoryRoot, "docs", name), "utf8");
}

/** The code blocks of one language in a page of docs/, or in its section of that heading. */
export function markdownBlocks(name: string, language: string, heading?: string): string[] {
  const page = docsPage(name);
  const text = heading === undefined ? page : page.split(/^## /m).find((section) => section.startsWith(`${heading}\n`));
  if (text === undefined) throw new Error(`docs/${name} has no section "${heading}"`);
  return [...text.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\`$`, "gms"))].map(([, code = ""]) => code);
}
