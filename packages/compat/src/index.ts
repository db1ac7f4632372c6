// The typed APIs. Commands import the subpaths, so that each loads only its own format.
export { AgentCryptContainer, type ContainerOptions } from "./api/container.ts";
export * as libagentcrypt from "./api/libagentcrypt.ts";
export * as sasquatch from "./api/sasquatch.ts";
export * as tresor from "./api/tresor.ts";
export { type ForeignFormat, sniffForeignFormat as detectFormat } from "./sniff.ts";
