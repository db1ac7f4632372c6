export { PluginIdentity, PluginRecipient } from "./client.ts";
export type { PluginUi } from "./client-ui.ts";
export type { Transport } from "./connection.ts";
export { InvalidStanzaError, PluginError, type PluginErrorCode } from "./errors.ts";
export type { PluginHost } from "./host.ts";
export * from "./names.ts";
export type { Plugin } from "./plugin.ts";
export { runPlugin, servePlugin } from "./server.ts";
