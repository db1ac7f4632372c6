import { randomFillSync } from "node:crypto";
import { MAX_NAME_LENGTH } from "../limits.ts";
import type { NodeId } from "../tree.ts";
import { ENTRY } from "./records.ts";
import type { Store } from "./store.ts";

export const ABSENT = -1;

/**
 * Finds an entry by folder and name, with open addressing. The hash is multilinear under random keys, so whoever
 * writes an archive cannot choose names that collide.
 */
export class NameTable {
  private readonly entries: Store;
  private readonly heap: Store;
  private readonly keys: Int32Array = randomFillSync(new Int32Array(MAX_NAME_LENGTH + 1));
  /** Pairs of a hash and an entry's position plus one. */
  private slots: Int32Array;
  private count: number = 0;

  constructor(entries: Store, heap: Store) {
    this.entries = entries;
    this.heap = heap;
    this.slots = new Int32Array(4 * 2 ** Math.ceil(Math.log2(entries.size / ENTRY.length + 256)));
  }

  /** The position in `entries` of the name in bytes[start, end), or ABSENT. */
  find(folder: NodeId, bytes: Uint8Array, start: number, end: number): number {
    if (end - start > MAX_NAME_LENGTH) return ABSENT;
    const { slots } = this;
    const hash = this.hash(folder, bytes, start, end);
    const mask = slots.length - 2;
    for (let slot = hash & mask; slots[slot + 1] !== 0; slot = (slot + 2) & mask) {
      const entry = (slots[slot + 1] as number) - 1;
      if (slots[slot] === hash && this.matches(entry, folder, bytes, start, end)) return entry;
    }
    return ABSENT;
  }

  /** Registers the record at this position, whose name must be new to its folder. */
  add(entry: number): void {
    if (++this.count * 4 > this.slots.length) this.enlarge();
    const name = this.entries.u32(entry + ENTRY.name);
    const folder = this.entries.u32(entry + ENTRY.folder);
    this.occupy(this.hash(folder, this.heap.bytes, name + 4, name + 4 + this.heap.u32(name)), entry + 1);
  }

  private occupy(hash: number, value: number): void {
    const { slots } = this;
    const mask = slots.length - 2;
    let slot = hash & mask;
    while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
    slots[slot] = hash;
    slots[slot + 1] = value;
  }

  private enlarge(): void {
    const old = this.slots;
    this.slots = new Int32Array(old.length * 2);
    for (let slot = 0; slot < old.length; slot += 2) {
      if (old[slot + 1] !== 0) this.occupy(old[slot] as number, old[slot + 1] as number);
    }
  }

  private hash(folder: NodeId, bytes: Uint8Array, start: number, end: number): number {
    const { keys } = this;
    let sum = Math.imul(folder, (keys[MAX_NAME_LENGTH] as number) | 1);
    for (let at = start; at < end; at++) {
      sum = (sum + Math.imul(keys[at - start] as number, (bytes[at] as number) + 1)) | 0;
    }
    // Only the high bits of the sum are well spread, and slots are chosen by the low ones.
    sum = Math.imul(sum ^ (sum >>> 16), 0x85ebca6b);
    return sum ^ (sum >>> 15);
  }

  private matches(entry: number, folder: NodeId, bytes: Uint8Array, start: number, end: number): boolean {
    const name = this.entries.u32(entry + ENTRY.name);
    if (this.entries.u32(entry + ENTRY.folder) !== folder || this.heap.u32(name) !== end - start) return false;
    const stored = this.heap.bytes;
    for (let at = start, other = name + 4; at < end; at++, other++) {
      if (bytes[at] !== stored[other]) return false;
    }
    return true;
  }
}
