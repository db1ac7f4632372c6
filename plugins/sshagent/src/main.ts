import { runMain } from "@stowage/command/main";
import { runPlugin } from "@stowage/plugin/server";
import { sshagentPlugin } from "./plugin.ts";

runMain("age-plugin-sshagent", async (args: readonly string[]): Promise<number> => {
  if (await runPlugin(sshagentPlugin, args)) return 0;
  return (await import("./by-hand.ts")).run(args);
});
