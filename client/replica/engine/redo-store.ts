// A page store on two files that one owner has open: an ordinary SQLite file, and a redo file for the commit under way.
//
// The redo file is a header (format, page size, page count, number of pages), then each page's number and bytes. The
// header is written last, and a commit counts once it is flushed. Opening the store finishes such a commit.
import { corrupt, SqlError } from "../../../engine/errors.ts";
import {
  type Commit,
  DEFAULT_PAGE_SIZE,
  MemoryScratch,
  type PageNumber,
  type PageStore,
  readPageSize,
  type Scratch,
  type StoreState,
} from "../../../engine/storage.ts";
import { newerFormat } from "../local-database.ts";

/** The methods of a browser's `FileSystemSyncAccessHandle`. */
export interface AccessHandle {
  read(buffer: Uint8Array, options: { at: number }): number;
  write(buffer: Uint8Array, options: { at: number }): number;
  getSize(): number;
  truncate(size: number): void;
  flush(): void;
  close(): void;
}

type Pages = Map<PageNumber, Uint8Array>;

interface Pin {
  readonly state: StoreState;
  readonly replaced: Pages;
  holders: number;
}

const FORMAT = 1;
const WORD_BYTES = 4;
const HEADER_BYTES = 4 * WORD_BYTES;
const SMALLEST_PAGE = 512;

export class RedoStore implements PageStore {
  readonly #file: AccessHandle;
  readonly #redo: AccessHandle;
  readonly #pins: Map<number, Pin> = new Map();
  #state: StoreState;
  #staged: Pages = new Map();
  /** Committed pages that are only in the redo file so far. */
  #unapplied: Pages | undefined;

  constructor(file: AccessHandle, redo: AccessHandle) {
    this.#file = file;
    this.#redo = redo;
    const [format, pageSize, pageCount, count] = redo.getSize() < HEADER_BYTES ? [0, 0, 0, 0] : readWords(redo, 0, 4);
    if (format > FORMAT) throw new SqlError(newerFormat(format, FORMAT), "SQLITE_CANTOPEN");
    if (format > 0) {
      this.#state = { version: 0, pageSize, pageCount };
      const places = Array.from({ length: count }, (_, index) => HEADER_BYTES + index * (WORD_BYTES + pageSize));
      this.#unapplied = new Map(places.map((at) => [readWords(redo, at, 1)[0], read(redo, at + WORD_BYTES, pageSize)]));
    } else {
      const size = file.getSize();
      const own = size === 0 ? DEFAULT_PAGE_SIZE : readPageSize(read(file, 0, Math.min(size, SMALLEST_PAGE)));
      this.#state = { version: 0, pageSize: own, pageCount: Math.floor(size / own) };
    }
  }

  state(): StoreState {
    return this.#state;
  }

  read(page: PageNumber, version?: number): Uint8Array {
    const pin = version === undefined ? undefined : this.#pins.get(version);
    const { pageSize, pageCount } = pin?.state ?? this.#state;
    if (page > pageCount) throw corrupt(`page ${page} is not in the file`);
    return pin?.replaced.get(page) ?? this.#unapplied?.get(page) ?? read(this.#file, (page - 1) * pageSize, pageSize);
  }

  pin(): StoreState {
    const pin = this.#pins.get(this.#state.version) ?? { state: this.#state, replaced: new Map(), holders: 0 };
    pin.holders++;
    this.#pins.set(pin.state.version, pin);
    return pin.state;
  }

  unpin(version: number): void {
    const pin = this.#pins.get(version);
    if (pin && --pin.holders === 0) this.#pins.delete(version);
  }

  stage(page: PageNumber, bytes: Uint8Array): void {
    this.#staged.set(page, bytes);
  }

  readStaged(page: PageNumber): Uint8Array {
    const bytes = this.#staged.get(page);
    if (bytes === undefined) throw new SqlError(`page ${page} is not staged`, "SQLITE_IOERR");
    return bytes;
  }

  commit({ pageSize, pageCount, pages }: Commit): void {
    const given = [...this.#staged, ...pages.map(({ page, bytes }) => [page, bytes] as const)];
    const changed: Pages = new Map(given.filter(([page]) => page <= pageCount));
    const state = { version: this.#state.version + 1, pageSize, pageCount };
    this.#keepForPins(changed, pageCount);
    try {
      this.#apply();
      this.#writeRedo(changed, state);
    } catch (error) {
      const isFull = (error as Error).name === "QuotaExceededError";
      throw new SqlError(`the replica's storage failed: ${error}`, isFull ? "SQLITE_FULL" : "SQLITE_IOERR");
    }
    [this.#state, this.#unapplied, this.#staged] = [state, changed, new Map()];
    try {
      this.#apply();
    } catch {
      // The commit is safe in the redo file. The next one tries again first, and reports the failure.
    }
  }

  discard(): void {
    this.#staged = new Map();
  }

  openScratch(): Scratch {
    return new MemoryScratch();
  }

  #keepForPins(changed: Pages, pageCount: number): void {
    for (const { state, replaced } of this.#pins.values()) {
      const dropped = Array.from({ length: state.pageCount - pageCount }, (_, index) => pageCount + 1 + index);
      for (const page of [...changed.keys(), ...dropped]) {
        if (page <= state.pageCount) replaced.set(page, this.read(page, state.version));
      }
    }
  }

  #writeRedo(pages: Pages, { pageSize, pageCount }: StoreState): void {
    const redo = this.#redo;
    try {
      let at = HEADER_BYTES;
      for (const [page, bytes] of pages) {
        write(redo, at, words([page]));
        write(redo, at + WORD_BYTES, bytes);
        at += WORD_BYTES + pageSize;
      }
      redo.flush();
      write(redo, 0, words([FORMAT, pageSize, pageCount, pages.size]));
      redo.flush();
    } catch (error) {
      redo.truncate(0);
      throw error;
    }
  }

  #apply(): void {
    if (this.#unapplied === undefined) return;
    const { pageSize, pageCount } = this.#state;
    for (const [page, bytes] of this.#unapplied) write(this.#file, (page - 1) * pageSize, bytes);
    this.#file.truncate(pageCount * pageSize);
    this.#file.flush();
    this.#redo.truncate(0);
    this.#redo.flush();
    this.#unapplied = undefined;
  }
}

function read(handle: AccessHandle, at: number, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  if (handle.read(bytes, { at }) < length) throw corrupt("the replica's file is cut short");
  return bytes;
}

function write(handle: AccessHandle, at: number, bytes: Uint8Array): void {
  if (handle.write(bytes, { at }) !== bytes.length) throw new Error("a write was cut short");
}

/** Big-endian, as in SQLite's own format. */
function words(values: readonly number[]): Uint8Array {
  const view = new DataView(new ArrayBuffer(values.length * WORD_BYTES));
  for (const [index, value] of values.entries()) view.setUint32(index * WORD_BYTES, value);
  return new Uint8Array(view.buffer);
}

function readWords(handle: AccessHandle, at: number, count: number): number[] {
  const view = new DataView(read(handle, at, count * WORD_BYTES).buffer);
  return Array.from({ length: count }, (_, index) => view.getUint32(index * WORD_BYTES));
}
