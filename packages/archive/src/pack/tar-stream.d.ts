/** tar-stream's header encoder. Its stream above it takes names only as text, and so would garble some. */
declare module "tar-stream/headers.js" {
  export interface Header {
    name: string;
    linkname?: string | undefined;
    type: "file" | "link" | "symlink" | "character-device" | "block-device" | "directory" | "fifo" | "pax-header";
    mode: number;
    uid: number;
    gid: number;
    size: number;
    mtime: Date;
    devmajor?: number;
    devminor?: number;
  }

  /** Null if a name is not ASCII, or does not fit. */
  export function encode(header: Header): Uint8Array | null;
}
