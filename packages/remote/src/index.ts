export { type DownloadOptions, download } from "./download.ts";
export type { RemoteOptions } from "./remote-object.ts";
export { openRemoteSource } from "./remote-source.ts";
export { displayUrl, isUrl } from "./url.ts";
