import { scrypt as nodeScrypt } from "node:crypto";
import { formatSize, StowageError } from "@stowage/base";

const BLOCK_SIZE = 8;

/** scrypt (RFC 7914) with N = 2^logN, r = 8, p = 1 and 32 bytes of output, off the main thread. */
export async function scrypt(passphrase: Uint8Array | string, salt: Uint8Array, logN: number): Promise<Uint8Array> {
  const memory = 128 * BLOCK_SIZE * 2 ** logN;
  const options = { N: 2 ** logN, r: BLOCK_SIZE, p: 1, maxmem: memory + (1 << 20) };
  try {
    return await new Promise<Uint8Array>((resolve, reject) => {
      nodeScrypt(passphrase, salt, 32, options, (error, key) => (error ? reject(error) : resolve(key)));
    });
  } catch (cause) {
    throw new StowageError("limit", `scrypt with work factor ${logN} failed: it needs ${formatSize(memory)}`, {
      hint: "Try on a machine with more free memory.",
      cause,
    });
  }
}
