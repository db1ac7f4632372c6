import { once } from "node:events";
import { readFileSync } from "node:fs";
import type { RequestListener } from "node:http";
import { createServer } from "node:https";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { defer, tempFolder } from "./cleanup.ts";
import { type Environment, runOk } from "./run.ts";

export interface Certificate {
  readonly keyPath: string;
  readonly certificatePath: string;
  /** The certificate in PEM, for code in the test's own process to trust. */
  readonly ca: string;
  /** Makes a child process trust it. */
  readonly env: Environment;
}

export interface TlsServer extends Certificate {
  /** As in "https://127.0.0.1:40123", with no final slash. */
  readonly url: string;
}

async function makeCertificate(): Promise<Certificate> {
  const folder = tempFolder();
  const [keyPath, certificatePath] = [join(folder, "key.pem"), join(folder, "certificate.pem")];
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=loopback".split(" ");
  const output = ["-keyout", keyPath, "-out", certificatePath];
  await runOk("openssl", [...request, "-addext", "subjectAltName=IP:127.0.0.1", ...output]);
  const ca = readFileSync(certificatePath, "utf8");
  return { keyPath, certificatePath, ca, env: { NODE_EXTRA_CA_CERTS: certificatePath } };
}

let certificate: Promise<Certificate> | undefined;

/** A self-signed certificate for 127.0.0.1, shared by the servers of one test file. */
export function loopbackCertificate(): Promise<Certificate> {
  certificate ??= makeCertificate();
  return certificate;
}

/** An HTTPS server on a free loopback port, stopped after the test file. */
export async function startTlsServer(handle: RequestListener): Promise<TlsServer> {
  const trust = await loopbackCertificate();
  const server = createServer({ key: readFileSync(trust.keyPath), cert: trust.ca }, handle);
  await once(server.listen(0, "127.0.0.1"), "listening");
  defer(() => {
    server.close();
    server.closeAllConnections();
  });
  return { ...trust, url: `https://127.0.0.1:${(server.address() as AddressInfo).port}` };
}
