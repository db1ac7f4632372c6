/** Input from a terminal is held in memory until it ends. */
export const MAX_TYPED_SIZE = 16 << 20;
