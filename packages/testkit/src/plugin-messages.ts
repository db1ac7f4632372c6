/** One message of the age plugin protocol, from a line such as "file-key 0". */
export function pluginMessage(line: string, body: Uint8Array | string = ""): string {
  const encoded = Buffer.from(body).toString("base64").replace(/=+$/, "");
  return `-> ${line}\n${encoded.replace(/.{64}/g, "$&\n")}\n`;
}

/** The messages in a text as "line: body", without grease. Throws where one is not whole. */
export function pluginTranscript(text: string): string[] {
  const messages = [...text.matchAll(/-> (.+)\n((?:.{64}\n)*.{0,63})\n/gy)];
  if (messages.map(([whole]) => whole).join("") !== text) throw new Error(`not whole plugin messages:\n${text}`);
  return messages
    .map(([, line = "", body = ""]) => (body ? `${line}: ${Buffer.from(body, "base64")}` : line))
    .filter((message) => !message.startsWith("grease-"));
}
