import { realpathSync } from "node:fs";
import { corrupt, SqlError } from "../engine/errors.ts";
import type { Commit, PageNumber, PageStore, Scratch, StoreState } from "../engine/storage.ts";
import { CommittedFile, type NewContents } from "./committed-file.ts";
import { cannotOpen, type Disk, type DiskFile, type OpenMode, systemCode, systemDisk } from "./disk.ts";
import { FileLock } from "./file-lock.ts";
import { FileScratch } from "./file-scratch.ts";
import { FileSharing } from "./file-sharing.ts";
import { type SlotMaker, systemSlots } from "./lock-slots.ts";

const FILE_TYPE_BITS = 0o170000;
const REGULAR_FILE = 0o100000;

interface Pin {
  readonly state: StoreState;
  holders: number;
  /** The pages of this version that later commits replaced or dropped. */
  readonly replaced: FileScratch;
}

/** An ordinary SQLite file. Staged pages wait in a temporary file, so others read on until the commit itself. */
export class FileStore implements PageStore {
  readonly shared: FileSharing;
  readonly writable: boolean;
  private readonly disk: Disk;
  private readonly file: CommittedFile;
  private readonly staged: FileScratch;
  private readonly pins: Map<number, Pin> = new Map();

  /** A file that may be read but not written is opened for reading, whatever the mode. */
  constructor(path: string, mode: OpenMode, disk: Disk = systemDisk, slots: SlotMaker = systemSlots) {
    const { file, writable } = openFile(disk, path, mode);
    try {
      if ((file.facts().mode & FILE_TYPE_BITS) !== REGULAR_FILE) throw cannotOpen(new Error(`${path} is not a file`));
      // Every process must look for the journal under the same name, whatever link it came by.
      const realPath = realpathSync(path);
      this.file = new CommittedFile(disk, realPath, file);
      this.shared = new FileSharing(realPath, this.file, new FileLock(slots(file, realPath, disk)), writable);
    } catch (error) {
      file.close("sparing locks");
      throw error instanceof SqlError ? error : cannotOpen(error);
    }
    this.writable = writable;
    this.disk = disk;
    this.staged = new FileScratch(disk);
  }

  state(): StoreState {
    if (!this.shared.locked) this.file.glance();
    return this.file.state;
  }

  read(page: PageNumber, version?: number): Uint8Array {
    if (version === undefined || version === this.file.state.version) return this.file.read(page);
    const pin = this.pins.get(version);
    if (pin === undefined) throw new SqlError(`version ${version} is not pinned`, "SQLITE_IOERR");
    if (page > pin.state.pageCount) throw corrupt(`page ${page} is not in the file`);
    return pin.replaced.has(page) ? pin.replaced.read(page) : this.file.read(page);
  }

  /** A pin is a reader: other processes cannot commit while it lasts. */
  pin(): StoreState {
    this.shared.lockRead(0);
    const { state } = this.file;
    const pin = this.pins.get(state.version) ?? { state, holders: 0, replaced: new FileScratch(this.disk) };
    pin.holders++;
    this.pins.set(state.version, pin);
    return state;
  }

  unpin(version: number): void {
    const pin = this.pins.get(version);
    if (pin === undefined) return;
    this.shared.unlockRead();
    if (--pin.holders > 0) return;
    this.pins.delete(version);
    pin.replaced.close();
  }

  stage(page: PageNumber, bytes: Uint8Array): void {
    this.staged.write(page, bytes);
  }

  readStaged(page: PageNumber): Uint8Array {
    return this.staged.read(page);
  }

  commit(commit: Commit): void {
    const { shared } = this;
    const lockedByCaller = shared.writing;
    if (!lockedByCaller) shared.lockWrite(0);
    try {
      shared.lockCommit(0);
      const contents = this.withStagedPages(commit);
      for (const pin of this.pins.values()) this.preserve(pin, contents);
      this.file.replace(contents);
      this.discard();
    } finally {
      if (!lockedByCaller) shared.unlockWrite();
    }
  }

  discard(): void {
    this.staged.close();
  }

  openScratch(): Scratch {
    return new FileScratch(this.disk);
  }

  private withStagedPages({ pageSize, pageCount, pages }: Commit): NewContents {
    const given = new Map(pages.map(({ page, bytes }) => [page, bytes]));
    const all = new Set([...given.keys(), ...this.staged.blocks()]);
    return {
      pageSize,
      pageCount,
      pages: [...all].filter((page) => page <= pageCount).sort((left, right) => left - right),
      bytesOf: (page: PageNumber): Uint8Array => given.get(page) ?? this.staged.read(page),
    };
  }

  private preserve({ state, replaced }: Pin, contents: NewContents): void {
    for (const page of this.file.replacedBy(contents)) {
      if (page <= state.pageCount && !replaced.has(page)) replaced.write(page, this.file.read(page));
    }
  }
}

function openFile(disk: Disk, path: string, mode: OpenMode): { file: DiskFile; writable: boolean } {
  try {
    return { file: disk.open(path, mode), writable: mode !== "read" };
  } catch (error) {
    const forbidden = ["EACCES", "EPERM", "EROFS"].includes(systemCode(error));
    if (mode === "read" || !forbidden || disk.facts(path) === undefined) throw error;
    return openFile(disk, path, "read");
  }
}
