import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from "node:http";
import { type AddressInfo, connect, createServer } from "node:net";
import { join } from "node:path";
import { defer, tempFolder } from "./cleanup.ts";
import { start, waitFor } from "./run.ts";
import { loopbackCertificate, type TlsServer } from "./tls.ts";

export function requestedRange(request: IncomingMessage, size: number): [first: number, last: number] {
  const [first = 0, last = 0] = (request.headers.range ?? "").slice("bytes=".length).split("-").map(Number);
  return [first, Math.min(last, size - 1)];
}

/** Writes the head of a 206 answer, and returns the body for the caller to send, or to spoil. */
export function answerRange(
  response: ServerResponse,
  bytes: Uint8Array,
  [first, last]: readonly [number, number],
  headers: OutgoingHttpHeaders = {},
): Uint8Array {
  const range = `bytes ${first}-${last}/${bytes.length}`;
  response.writeHead(206, { "content-range": range, "content-length": last + 1 - first, ...headers });
  return bytes.subarray(first, last + 1);
}

export interface Nginx extends TlsServer {
  /** All that has gone to clients so far, TLS and HTTP overhead included. */
  bytesSent(): number;
}

/** nginx cannot pick a free port, so it listens on a socket behind a relay, which also counts the bytes. */
export async function startNginx(root: string): Promise<Nginx> {
  const trust = await loopbackCertificate();
  const folder = tempFolder();
  const [socket, pidFile] = [join(folder, "socket"), join(folder, "pid")];
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${folder};`);
  const server = `listen unix:${socket} ssl; ssl_certificate ${trust.certificatePath};
    ssl_certificate_key ${trust.keyPath}; root ${root};`;
  writeFileSync(
    join(folder, "nginx.conf"),
    `daemon off; master_process off; pid ${pidFile}; events {}
    http { access_log off; ${temporary.join(" ")} server { ${server} } }`,
  );
  const nginx = start("nginx", ["-e", "stderr", "-p", folder, "-c", "nginx.conf"]);
  // The pid file is written once the socket listens.
  await waitFor(
    () => existsSync(pidFile),
    () => `nginx: ${nginx.output()}`,
  );

  let sent = 0;
  const relay = createServer({ noDelay: true }, (client) => {
    const upstream = connect(socket).on("data", (piece: Buffer) => {
      sent += piece.length;
    });
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ] as const)
      from.on("error", () => to.destroy()).pipe(to);
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  defer(() => relay.close());
  return { ...trust, url: `https://127.0.0.1:${(relay.address() as AddressInfo).port}`, bytesSent: (): number => sent };
}
