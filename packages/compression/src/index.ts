export * from "./decompressor.ts";
export { openDeflate } from "./deflate.ts";
export { CODEC_NAMES, type CodecName, detectCodec, loadCodec } from "./detect.ts";
export { gzipSeekable } from "./gzip/writer.ts";
export { POINTS_VERSION } from "./points.ts";
