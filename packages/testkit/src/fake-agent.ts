import { once } from "node:events";
import { connect, createServer, type Socket } from "node:net";
import { join } from "node:path";
import type { TestAgent } from "./agent.ts";
import { defer, tempFolder } from "./cleanup.ts";

export const AGENT_FAILURE = 5;
export const AGENT_SIGN_REQUEST = 13;
export const AGENT_SIGN_RESPONSE = 14;

export interface AgentExchange {
  /** The message without its length: the first byte is its type. */
  readonly request: Buffer;
  /** Asks the real agent, by default with the same request. */
  forward(request?: Uint8Array): Promise<Buffer>;
  /** For answering in pieces, with nonsense, or by hanging up. */
  readonly connection: Socket;
}

/** Returns the reply without its length, or nothing to send none. */
export type AgentBehaviour = (exchange: AgentExchange) => Promise<Uint8Array | undefined> | Uint8Array | undefined;

export interface FakeAgent extends Pick<TestAgent, "socket" | "env"> {
  signRequests(): number;
}

/** SSH's length-prefixed string, which also frames agent messages. */
export function sshString(content: Uint8Array | string): Buffer {
  const bytes = Buffer.from(content);
  const length = Buffer.alloc(4);
  length.writeUInt32BE(bytes.length);
  return Buffer.concat([length, bytes]);
}

async function* messages(connection: Socket): AsyncGenerator<Buffer> {
  let pending = Buffer.alloc(0);
  for await (const piece of connection) {
    pending = Buffer.concat([pending, piece]);
    while (pending.length >= 4 && pending.length >= 4 + pending.readUInt32BE()) {
      const end = 4 + pending.readUInt32BE();
      yield pending.subarray(4, end);
      pending = pending.subarray(end);
    }
  }
}

async function ask(socket: string, request: Uint8Array): Promise<Buffer> {
  const connection = connect(socket);
  connection.write(sshString(request));
  for await (const reply of messages(connection)) return reply;
  throw new Error("the real agent hung up");
}

/** Stands in front of a real agent, to misbehave or to count signatures. */
export async function startFakeAgent(
  real: Pick<TestAgent, "socket">,
  behaviour: AgentBehaviour = ({ forward }: AgentExchange): Promise<Buffer> => forward(),
): Promise<FakeAgent> {
  const socket = join(tempFolder(), "agent");
  let signRequests = 0;
  async function serve(connection: Socket): Promise<void> {
    for await (const request of messages(connection)) {
      if (request[0] === AGENT_SIGN_REQUEST) signRequests++;
      const forward = (other: Uint8Array = request): Promise<Buffer> => ask(real.socket, other);
      const reply = await behaviour({ request, forward, connection });
      if (reply) connection.write(sshString(reply));
    }
  }
  const server = createServer((connection) => {
    defer(() => connection.destroy());
    connection.on("error", () => {});
    serve(connection).catch(() => connection.destroy());
  }).listen(socket);
  defer(() => server.close());
  await once(server, "listening");
  return { socket, env: { SSH_AUTH_SOCK: socket }, signRequests: (): number => signRequests };
}
