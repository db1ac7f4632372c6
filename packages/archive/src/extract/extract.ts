import {
  closeSync,
  existsSync,
  fsyncSync,
  linkSync,
  lstatSync,
  mkdirSync,
  openSync,
  renameSync,
  rmdirSync,
  symlinkSync,
  unlinkSync,
} from "node:fs";
import { asBuffer, concatBytes, utf8 } from "@stowage/base/bytes";
import { errorCode, ioError, StowageError } from "@stowage/base/errors";
import { formatSize, quoted } from "@stowage/base/printable";
import { aboutMember, isMemberFault } from "../errors.ts";
import { joinPath } from "../paths.ts";
import type { ArchiveTree, NodeId, NodeStat } from "../tree.ts";
import { lineage, type Place, printablePath, ROOT_PLACE } from "../walk.ts";
import { AttributeWriter, unlockFolder } from "./attributes.ts";
import { copyFile, type Damage } from "./copy.ts";
import { FolderCursor } from "./cursor.ts";
import { makeSpecial } from "./special.ts";

/** Failures that every further member would meet too. */
const HOPELESS = new Set(["ENOSPC", "EDQUOT", "EROFS", "EIO"]);

function concernsOneMember(error: unknown): boolean {
  if (!(error instanceof StowageError)) return !HOPELESS.has(errorCode(error) ?? "");
  return error.code === "lost" || error.code === "same-file" || isMemberFault(error);
}

/** The longest name that most file systems take. */
const USUAL_NAME_LIMIT = 255;

/** There may be millions, and a string takes half the memory of a view of bytes. */
type Queued = Omit<Place, "name"> & { readonly name: string };

export interface ExtractOptions {
  /** Carry on past unreadable data, and keep what is left of such a file as NAME.partial. */
  readonly salvage?: boolean | undefined;
  /** What each member is called until it is whole. No other process may be using it. */
  readonly temporaryName: string;
  /** A member was not extracted, or not all of it. The others still will be. */
  readonly onFailure: (error: Error) => void;
  /** Called with each folder that was there before. */
  readonly onExistingFolder?: (path: string) => void;
  /** Throws to refuse replacing the file at this path. */
  readonly beforeReplacing?: (path: Buffer) => void;
  /** Awaited after each member and each piece of one. */
  readonly onProgress?: (done: number, total: number) => Promise<void> | void;
}

/** Writes members below a folder and nowhere else. Each appears whole, under its own name, or not at all. */
export class Extraction {
  private readonly tree: ArchiveTree;
  private readonly options: ExtractOptions;
  private readonly cursor: FolderCursor;
  /** For the other end of a hard link. */
  private readonly sourceCursor: FolderCursor;
  private readonly attributes: AttributeWriter = new AttributeWriter();
  /** Folders that were there before, and only lie on the way to what is extracted. */
  private readonly untouched: Set<NodeId> = new Set();
  private unfinished: Buffer | undefined;
  private done: number = 0;
  private total: number = 0;

  constructor(tree: ArchiveTree, destination: string, options: ExtractOptions) {
    this.tree = tree;
    this.options = options;
    try {
      if (!existsSync(destination)) mkdirSync(destination, { recursive: true });
      this.cursor = new FolderCursor(destination);
      this.sourceCursor = new FolderCursor(destination);
    } catch (error) {
      throw ioError(`extract into ${quoted(destination)}`, error);
    }
  }

  /** `places` has each folder before its entries. */
  async run(places: Iterable<Place>): Promise<void> {
    const folders = new Map<NodeId, Place>();
    try {
      this.options.onExistingFolder?.(this.cursor.enter(ROOT_PLACE).toString());
      const others = await this.makeFolders(places, folders);
      // In the order of the archive, which a compressed one reads fastest.
      others.sort((left, right) => left.node - right.node);
      let original: Place | undefined;
      for (const { parent, node, name } of others) {
        const place = { parent, node, name: Buffer.from(name, "latin1") };
        if (original?.node === place.node) await this.attempt(place, () => this.makeHardLink(place, original as Place));
        else if (await this.attempt(place, () => this.makeMember(place))) original = place;
      }
    } finally {
      // Last and deepest first, since filling a folder changes its time, and its mode may forbid it.
      for (const folder of [...folders.values()].reverse()) this.finishFolder(folder);
      this.cursor.close();
      this.sourceCursor.close();
    }
  }

  /** Removes the member that is being written. Safe to call when a signal arrives. */
  discardUnfinished(): void {
    try {
      if (this.unfinished) unlinkSync(this.unfinished);
    } catch {
      // It was never made, or has been renamed.
    }
    this.unfinished = undefined;
  }

  /** Fills `folders` with those that it made, and returns the places that are no folders. */
  private async makeFolders(places: Iterable<Place>, folders: Map<NodeId, Place>): Promise<Queued[]> {
    const others: Queued[] = [];
    const failed = new Set<NodeId>();
    for (const place of places) {
      const { kind, size } = this.tree.stat(place.node);
      const deepest = kind === "folder" ? place : (place.parent as Place);
      for (const folder of folders.has(deepest.node) ? [] : lineage(deepest)) {
        if (folders.has(folder.node) || failed.has(folder.node)) continue;
        const make = (): void => this.makeFolder(folder, folder === place);
        const isMade = !failed.has((folder.parent as Place).node) && (await this.attempt(folder, make));
        if (isMade) folders.set(folder.node, folder);
        else failed.add(folder.node);
      }
      if (kind === "folder" || failed.has(deepest.node)) continue;
      others.push({ parent: place.parent, node: place.node, name: asBuffer(place.name).toString("latin1") });
      if (kind === "file") this.total += size;
    }
    return others;
  }

  private async attempt(place: Place, action: () => Promise<void> | void): Promise<boolean> {
    try {
      await action();
      return true;
    } catch (error) {
      const path = `"${printablePath(place)}"`;
      const failure = error instanceof StowageError ? aboutMember(path, error) : ioError(`extract ${path}`, error);
      if (!concernsOneMember(error)) throw failure;
      this.options.onFailure(failure);
      return false;
    } finally {
      this.discardUnfinished();
      await this.options.onProgress?.(this.done, this.total);
    }
  }

  private makeFolder(place: Place, isChosen: boolean): void {
    const path = this.cursor.locate(place);
    const existing = lstatSync(path, { throwIfNoEntry: false });
    const { isImplied } = this.tree.stat(place.node);
    // As with tar, only a member replaces or changes what is there.
    const isMember = isChosen && !isImplied;
    if (existing && !existing.isDirectory()) {
      if (!isMember) throw new Error(`${existing.isSymbolicLink() ? "a symbolic link" : "a file"} is in its place`);
      this.options.beforeReplacing?.(path);
      unlinkSync(path);
    }
    try {
      // It stays private until it has its own mode.
      mkdirSync(path, isImplied ? 0o777 : 0o700);
    } catch (error) {
      if (errorCode(error) !== "EEXIST") throw error;
      const inside = this.cursor.enter(place);
      if (!isMember) this.untouched.add(place.node);
      else if (existing) unlockFolder(inside, existing.mode);
      this.options.onExistingFolder?.(inside.toString());
    }
  }

  private finishFolder(place: Place): void {
    const stat = this.tree.stat(place.node);
    if (stat.isImplied || this.untouched.has(place.node)) return;
    try {
      this.attributes.apply(joinPath(this.cursor.enter(place), new Uint8Array(0)), stat);
    } catch (error) {
      this.options.onFailure(ioError(`set the mode and time of "${printablePath(place)}"`, error));
    }
  }

  private startUnfinished(place: Place): Buffer {
    this.unfinished = joinPath(this.cursor.enter(place.parent as Place), utf8(this.options.temporaryName));
    return this.unfinished;
  }

  /** A rename replaces a link that is in the way, and never writes through it. */
  private commit(place: Place, descriptor?: number): void {
    const path = this.cursor.locate(place);
    const existing = lstatSync(path, { throwIfNoEntry: false });
    if (existing?.isDirectory()) rmdirSync(path);
    else if (existing) {
      this.options.beforeReplacing?.(path);
      if (descriptor !== undefined) fsyncSync(descriptor);
    }
    renameSync(this.unfinished as Buffer, path);
    // Renaming onto another link to the same file does nothing, and then there is still something to discard.
    if (!existing) this.unfinished = undefined;
  }

  private async makeHardLink(place: Place, original: Place): Promise<void> {
    // Other systems would link to the target of a symbolic link, which may lie outside.
    if (process.platform !== "linux" && this.tree.stat(place.node).kind === "symlink") return this.makeMember(place);
    linkSync(this.sourceCursor.locate(original), this.startUnfinished(place));
    this.commit(place);
  }

  private async makeMember(place: Place): Promise<void> {
    const stat = this.tree.stat(place.node);
    const path = this.startUnfinished(place);
    if (stat.kind === "file") return this.makeFile(place, stat, openSync(path, "wx", 0o600));
    if (stat.kind === "symlink") symlinkSync(asBuffer(this.tree.linkTarget(place.node)), path);
    else await makeSpecial(this.cursor.enter(place.parent as Place), this.options.temporaryName, stat);
    this.attributes.apply(path, stat);
    this.commit(place);
  }

  private async makeFile(place: Place, stat: NodeStat, descriptor: number): Promise<void> {
    const onPiece = (length: number): Promise<void> | void => {
      this.done += length;
      return this.options.onProgress?.(this.done, this.total);
    };
    try {
      const damage = await copyFile(this.tree, place.node, descriptor, { salvage: this.options.salvage, onPiece });
      if (damage) throw this.keepRemains(place, descriptor, stat.size, damage);
      this.commit(place, descriptor);
      // Only now, so that the temporary file is private for as long as it exists.
      this.attributes.apply(descriptor, stat);
    } finally {
      closeSync(descriptor);
    }
  }

  private keepRemains(place: Place, descriptor: number, size: number, { error, recovered }: Damage): StowageError {
    if (recovered === 0) return new StowageError("lost", `lost: ${error.message}`);
    const remains = this.placeForRemains(place);
    this.commit(remains, descriptor);
    const share = `${formatSize(recovered)} of ${formatSize(size)}`;
    return new StowageError("lost", `partly lost: ${share} are in "${printablePath(remains)}"`);
  }

  /** A name that neither a member nor an existing file has: an earlier rescue may have saved other parts. */
  private placeForRemains(place: Place): Place {
    for (let suffix = ".partial"; ; suffix += "~") {
      const name = concatBytes(place.name.subarray(0, Math.max(0, USUAL_NAME_LIMIT - suffix.length)), suffix);
      const remains = { ...place, name };
      if (this.tree.lookup((place.parent as Place).node, name)) continue;
      if (!lstatSync(this.cursor.locate(remains), { throwIfNoEntry: false })) return remains;
    }
  }
}
