import { LONG_SPAN, MAX_CACHED_BYTES, MAX_TRACKED_PAGES, PAGE_SIZE, SHORT_SPAN } from "./limits.ts";
import { Spill, type SpillOptions } from "./spill.ts";

export interface StoreOptions {
  /** Reads will mostly go forward, so nothing is spilled until it has had to be decoded a second time. */
  readonly sequential?: boolean | undefined;
  readonly spill?: SpillOptions | undefined;
  readonly cachedBytes?: number | undefined;
}

/** Keeps decompressed pages: the latest in memory, and those that are slow to decode again in the spill file. */
export class PageStore {
  readonly #options: StoreOptions;
  /** Least recently used first. */
  readonly #recent = new Map<number, Uint8Array>();
  readonly #decodedForReading = new Set<number>();
  readonly #spill: Spill;

  constructor(options: StoreOptions) {
    this.#options = options;
    this.#spill = new Spill(options.spill ?? {});
  }

  /** Opens the spill file now, while paths still lead where they did. Its failure matters only once it is needed. */
  prepareSpill(): void {
    try {
      if (!this.#options.sequential) this.#spill.open();
    } catch {}
  }

  get(index: number): Uint8Array | undefined {
    const page = this.#recent.get(index) ?? this.#spill.read(index);
    if (page) this.#remember(index, page);
    return page;
  }

  /** `span` is the distance between the restart points around the page, as far as that is known. */
  putFromFirstPass(index: number, page: Uint8Array, span: number): void {
    this.#remember(index, page);
    if (span > LONG_SPAN && !this.#options.sequential) this.#spill.write(index, page);
  }

  put(index: number, page: Uint8Array, span: number): void {
    this.#remember(index, page);
    if (span <= SHORT_SPAN) return;
    try {
      const isLong = span > LONG_SPAN && !this.#options.sequential;
      if (isLong || this.#decodedForReading.has(index)) this.#spill.write(index, page);
    } catch {
      // By now the archive is in use, and a slow read is better than a failed one.
    }
    if (this.#decodedForReading.size >= MAX_TRACKED_PAGES) this.#decodedForReading.clear();
    this.#decodedForReading.add(index);
  }

  close(): void {
    this.#recent.clear();
    this.#spill.close();
  }

  #remember(index: number, page: Uint8Array): void {
    this.#recent.delete(index);
    this.#recent.set(index, page);
    if (this.#recent.size * PAGE_SIZE > (this.#options.cachedBytes ?? MAX_CACHED_BYTES)) {
      this.#recent.delete(this.#recent.keys().next().value as number);
    }
  }
}
