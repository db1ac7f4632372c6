import { runMain } from "@stowage/command/main";
import { parseArguments } from "@stowage/command/parse";
import { writeNativeKey } from "@stowage/keygen/native";
import { definition } from "./definition.ts";
import { chooseMode } from "./mode.ts";

runMain(definition.name, async (args: readonly string[]): Promise<void> => {
  const { values, positionals } = parseArguments(definition, args);
  const mode = chooseMode(values, positionals);
  switch (mode) {
    case "native":
      return writeNativeKey(values);
    case "convert":
      return (await import("@stowage/keygen/convert")).writeRecipients(positionals[0], values);
    case "seal":
      return (await import("@stowage/keygen/seal")).writeSealed(values.seal as string, values);
    default:
      return (await import("@stowage/keygen/agent")).writeAgentIdentity(mode, values);
  }
});
