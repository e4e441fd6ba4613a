import { corrupt, SqlError } from "../errors.ts";
import { readPageSize } from "./file-header.ts";
import type { ChangedPage, Scratch } from "./page-store.ts";
import { SlotStore } from "./slot-store.ts";

/** A database that lives only in memory. */
export class MemoryStore extends SlotStore<Uint8Array> {
  /** Starts with a copy of a SQLite file, or empty. */
  constructor(file?: Uint8Array) {
    super();
    if (file === undefined || file.length === 0) return;
    const pageSize = readPageSize(file);
    const pageCount = Math.floor(file.length / pageSize);
    if (pageCount === 0) throw corrupt();
    const pages: ChangedPage[] = [];
    for (let page = 1; page <= pageCount; page++) {
      pages.push({ page, bytes: new Uint8Array(file.subarray((page - 1) * pageSize, page * pageSize)) });
    }
    this.commit({ pageSize, pageCount, pages });
  }

  openScratch(): Scratch {
    return new MemoryScratch();
  }

  protected fill(bytes: Uint8Array): Uint8Array {
    return bytes;
  }

  protected contents(slot: Uint8Array): Uint8Array {
    return slot;
  }

  protected vacate(): void {
    // The garbage collector takes it.
  }
}

export class MemoryScratch implements Scratch {
  private readonly blocks: Map<number, Uint8Array> = new Map();

  write(block: number, bytes: Uint8Array): void {
    this.blocks.set(block, new Uint8Array(bytes));
  }

  read(block: number): Uint8Array {
    const bytes = this.blocks.get(block);
    if (bytes === undefined) throw new SqlError(`scratch block ${block} was never written`, "SQLITE_IOERR");
    return bytes.slice();
  }

  close(): void {
    this.blocks.clear();
  }
}
