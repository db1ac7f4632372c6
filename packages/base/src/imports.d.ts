/** A module and all that it imports, bundled into one CommonJS script. */
declare module "*?source" {
  const source: string;
  export default source;
}

/** The bytes of a file, inlined at build time. */
declare module "*?bytes" {
  const bytes: Uint8Array<ArrayBuffer>;
  export default bytes;
}
