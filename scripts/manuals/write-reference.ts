import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../build/executables.ts";
import { loadDefinitions } from "./definitions.ts";
import { referencePage } from "./reference.ts";

writeFileSync(join(root, "docs", "commands.md"), referencePage(await loadDefinitions()));
