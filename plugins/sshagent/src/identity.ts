import { KEY_FILE } from "@stowage/keygen/key-file";
import { identityString } from "@stowage/sshagent/payload";
import { writeOutput } from "@stowage/terminal/output";
import { parseOptions } from "./arguments.ts";
import { identityDefinition } from "./definition.ts";

export async function run(args: readonly string[]): Promise<void> {
  const { output } = parseOptions(identityDefinition, args);
  await writeOutput(output, `${identityString({ kind: "any" })}\n`, KEY_FILE);
}
