/** Larger files get larger blocks, so that the recorded hashes never take more than 32 MiB. */
export const MAX_RECORDED_BLOCKS = 1 << 20;
export const MIN_BLOCK_SIZE = 64 << 10;
