import type { CommandDefinition, OptionDefinitions, OptionValues } from "@stowage/command/definition";
import { parseArguments, usageError } from "@stowage/command/parse";

export function parseOptions<Options extends OptionDefinitions>(
  definition: CommandDefinition<Options>,
  args: readonly string[],
): OptionValues<Options> {
  const { values, positionals } = parseArguments(definition, args);
  if (positionals.length > 0) throw usageError(definition, "too many arguments");
  return values;
}
