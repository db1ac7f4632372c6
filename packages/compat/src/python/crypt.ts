import { sameBytes, wipe } from "@stowage/base";
import { randomBytes } from "@stowage/crypto";
import { formatFingerprint, type Signer, type SshSignature } from "@stowage/ssh";
import { damaged, noMatchingKey } from "../errors.ts";
import { firstSecret, signNewChallenge } from "../signatures.ts";
import { decryptBody, deriveKey, encryptBody, type WritableCipherName } from "./ciphers.ts";
import { type ContainerFile, NONCE_SIZE, SALT_SIZE } from "./format.ts";

export async function sealContainer(
  plaintext: Uint8Array,
  signer: Signer,
  cipher: WritableCipherName,
): Promise<ContainerFile> {
  const { challenge: nonce, signature } = await signNewChallenge(signer, () => randomBytes(NONCE_SIZE), "ssh-rsa");
  const salt = randomBytes(SALT_SIZE);
  const key = deriveKey(cipher, signature.bytes, salt);
  const body = encryptBody(cipher, key, plaintext);
  wipe(key, signature.blob);
  return { keyHash: signer.publicKey.digest, cipher, nonce, salt, body };
}

/** The result is not authenticated: the format cannot tell whether it was changed. */
export async function openContainer(file: ContainerFile, signers: readonly Signer[]): Promise<Uint8Array> {
  const signer = signers.find(({ publicKey }) => sameBytes(publicKey.digest, file.keyHash));
  if (!signer) throw noMatchingKey(`this agentcrypt container needs the key ${formatFingerprint(file.keyHash)}`);
  const open = (signature: SshSignature): Promise<Uint8Array | undefined> => {
    const key = deriveKey(file.cipher, signature.bytes, file.salt);
    return decryptBody(file.cipher, key, file.body).finally(() => wipe(key));
  };
  const plaintext = await firstSecret([{ signer, challenge: file.nonce, open }], ["ssh-rsa"]);
  if (!plaintext) throw damaged("the agentcrypt container is for your key, but does not decrypt");
  return plaintext;
}
