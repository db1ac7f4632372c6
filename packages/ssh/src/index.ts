// Private keys and SSHSIG files are not on the agent's start-up path, so they are imported by their subpaths.
export { type AgentKey, type AgentOptions, SshAgent } from "./agent.ts";
export { agentPath } from "./agent-socket.ts";
export * from "./errors.ts";
export * from "./limits.ts";
export * from "./public-key.ts";
export * from "./public-key-line.ts";
export * from "./repeatable.ts";
export * from "./select.ts";
export * from "./signature.ts";
export * from "./signer.ts";
export * from "./sshsig-data.ts";
export * from "./wire.ts";
