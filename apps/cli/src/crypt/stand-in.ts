import { definition } from "../definition.ts";

/** The main command under another tool's name, where a first argument is always the input. */
export function standInDefinition(name: string): typeof definition {
  return {
    ...definition,
    name,
    usage: definition.usage.filter((form) => !form.startsWith("COMMAND")),
    description: [`This is stowage, standing in for ${name}. INPUT and OUTPUT default to standard input and output.`],
    examples: [],
    subcommands: [],
  };
}
