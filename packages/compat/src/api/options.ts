import { concatBytes } from "@stowage/base";
import { type AgentKey, SshAgent } from "@stowage/ssh";

export interface AgentPathOptions {
  /** The agent's socket. SSH_AUTH_SOCK unless given. */
  readonly agentPath?: string | undefined;
}

export interface AgentKeyOptions extends AgentPathOptions {
  /** A fingerprint or a prefix of one, a comment, or the path of a .pub file. The first usable key unless given. */
  readonly key?: string | undefined;
}

/** Strings count as their UTF-8 bytes. */
export type Data = Uint8Array | string;

/** The formats work in place, which must not touch what the caller gave. */
export function ownCopy(data: Data): Uint8Array {
  return concatBytes(data);
}

export async function withAgentKeys<Result>(
  { agentPath }: AgentPathOptions,
  use: (keys: AgentKey[]) => Promise<Result> | Result,
): Promise<Result> {
  const agent = await SshAgent.connect({ path: agentPath });
  try {
    return await use(await agent.list());
  } finally {
    agent.close();
  }
}

export async function* streamWithAgentKeys(
  { agentPath }: AgentPathOptions,
  use: (keys: AgentKey[]) => AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  const agent = await SshAgent.connect({ path: agentPath });
  try {
    yield* use(await agent.list());
  } finally {
    agent.close();
  }
}
