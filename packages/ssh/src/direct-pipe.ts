import { EventEmitter } from "node:events";

// node:net takes a fifth of what a small decryption may, so this uses the handle that lies under it. That is no public
// interface: it is used only on the versions of Node that are known to have it, and any surprise leads back to node:net.
const NEWEST_KNOWN_NODE = 24;

/** What the agent client needs of a net.Socket. It emits "data" and "close". */
export interface AgentSocket extends EventEmitter {
  readonly writable: boolean;
  readonly destroyed: boolean;
  write(bytes: Uint8Array): unknown;
  ref(): this;
  unref(): this;
  destroy(): unknown;
}

interface Request {
  oncomplete(status: number): void;
}

interface PipeHandle {
  /** Gets nothing at the end, or on an error. */
  onread(piece: ArrayBuffer | undefined): void;
  connect(request: Request, path: string): number;
  readStart(): number;
  writeBuffer(request: Request, bytes: Uint8Array): number;
  ref(): void;
  unref(): void;
  close(callback?: () => void): void;
}

interface Bindings {
  Pipe: new (type: number) => PipeHandle;
  PipeConnectWrap: new () => Request;
  WriteWrap: new () => Request;
  constants: { SOCKET: number };
}

function loadBindings(): Bindings | undefined {
  if (process.platform === "win32" || process.versions.bun || process.versions.deno) return undefined;
  if (Number.parseInt(process.versions.node, 10) > NEWEST_KNOWN_NODE) return undefined;
  try {
    const { binding } = process as unknown as { binding(name: string): Bindings };
    // With --pending-deprecation, Node swaps this for a wrapper that warns.
    if (binding.name !== "binding") return undefined;
    const { Pipe, PipeConnectWrap, constants } = binding("pipe_wrap");
    const { WriteWrap } = binding("stream_wrap");
    return Pipe && PipeConnectWrap && WriteWrap && constants && { Pipe, PipeConnectWrap, WriteWrap, constants };
  } catch {
    return undefined;
  }
}

class DirectPipe extends EventEmitter implements AgentSocket {
  destroyed: boolean = false;
  readonly #handle: PipeHandle;
  readonly #bindings: Bindings;

  constructor(handle: PipeHandle, bindings: Bindings) {
    super();
    this.#handle = handle;
    this.#bindings = bindings;
    handle.onread = (piece: ArrayBuffer | undefined): void => {
      // Bytes that nobody waits for would be taken for the next reply.
      if (piece === undefined || !this.emit("data", new Uint8Array(piece))) this.destroy();
    };
    if (handle.readStart() !== 0) this.destroy();
  }

  get writable(): boolean {
    return !this.destroyed;
  }

  write(bytes: Uint8Array): void {
    const oncomplete = (status: number): void => {
      if (status !== 0) this.destroy();
    };
    // The request holds the bytes, so that they outlive a write that has to wait.
    const request = Object.assign(new this.#bindings.WriteWrap(), { oncomplete, bytes });
    oncomplete(this.#handle.writeBuffer(request, bytes));
  }

  ref(): this {
    this.#handle.ref();
    return this;
  }

  unref(): this {
    this.#handle.unref();
    return this;
  }

  destroy(): void {
    if (!this.destroyed) this.#handle.close(() => this.emit("close"));
    this.destroyed = true;
  }
}

/** Undefined where this way is not open or does not connect: node:net then tries, and says why not. */
export async function openDirectPipe(path: string): Promise<AgentSocket | undefined> {
  const bindings = loadBindings();
  if (bindings === undefined) return undefined;
  const handle = new bindings.Pipe(bindings.constants.SOCKET);
  const status = await new Promise<number>((oncomplete) => {
    const refusal = handle.connect(Object.assign(new bindings.PipeConnectWrap(), { oncomplete }), path);
    if (refusal) oncomplete(refusal);
  });
  if (status === 0) return new DirectPipe(handle, bindings).unref();
  handle.close();
  return undefined;
}
