import { corrupt, SqlError } from "../errors.ts";
import { DEFAULT_PAGE_SIZE } from "./file-header.ts";
import type { Commit, PageNumber, PageStore, Scratch, StoreState } from "./page-store.ts";

interface Pin<Slot> {
  readonly state: StoreState;
  holders: number;
  /** The pages of this version that later commits replaced or dropped. */
  readonly replaced: Map<PageNumber, Slot>;
}

/**
 * Versions, pins and staging for a store that need not survive a crash. Each version of a page goes into a new
 * slot, so a commit only swaps entries of a table. A subclass says what a slot is.
 */
export abstract class SlotStore<Slot> implements PageStore {
  private current: StoreState = { version: 0, pageSize: DEFAULT_PAGE_SIZE, pageCount: 0 };
  private readonly slots: (Slot | undefined)[] = [];
  private readonly staged: Map<PageNumber, Slot> = new Map();
  private readonly pins: Map<number, Pin<Slot>> = new Map();
  /** How many pins still read each replaced slot. */
  private readonly retained: Map<Slot, number> = new Map();

  protected abstract fill(bytes: Uint8Array): Slot;
  protected abstract contents(slot: Slot): Uint8Array;
  protected abstract vacate(slot: Slot): void;
  abstract openScratch(): Scratch;

  state(): StoreState {
    return this.current;
  }

  read(page: PageNumber, version?: number): Uint8Array {
    let state = this.current;
    let slot = this.slots[page - 1];
    if (version !== undefined && version !== state.version) {
      const pin = this.pins.get(version);
      if (pin === undefined) throw new SqlError(`version ${version} is not pinned`, "SQLITE_IOERR");
      state = pin.state;
      slot = pin.replaced.get(page) ?? slot;
    }
    if (slot === undefined || page > state.pageCount) throw corrupt(`page ${page} is not in the file`);
    return this.contents(slot);
  }

  pin(): StoreState {
    const pin = this.pins.get(this.current.version);
    if (pin === undefined)
      this.pins.set(this.current.version, { state: this.current, holders: 1, replaced: new Map() });
    else pin.holders++;
    return this.current;
  }

  unpin(version: number): void {
    const pin = this.pins.get(version);
    if (pin === undefined || --pin.holders > 0) return;
    this.pins.delete(version);
    for (const slot of pin.replaced.values()) {
      const others = (this.retained.get(slot) ?? 1) - 1;
      if (others > 0) this.retained.set(slot, others);
      else if (this.retained.delete(slot)) this.vacate(slot);
    }
  }

  stage(page: PageNumber, bytes: Uint8Array): void {
    const earlier = this.staged.get(page);
    this.staged.set(page, this.fill(bytes));
    if (earlier !== undefined) this.vacate(earlier);
  }

  readStaged(page: PageNumber): Uint8Array {
    const slot = this.staged.get(page);
    if (slot === undefined) throw new SqlError(`page ${page} is not staged`, "SQLITE_IOERR");
    return this.contents(slot);
  }

  commit({ pageSize, pageCount, pages }: Commit): void {
    const filled = this.fillAll(pages);
    if (this.staged.size > 0) {
      for (const [page, slot] of this.staged) this.install(page, slot, pageCount);
      this.staged.clear();
    }
    for (let i = 0; i < pages.length; i++) this.install(pages[i].page, filled[i], pageCount);
    while (this.slots.length > pageCount) this.retire(this.slots.length, this.slots.pop());
    this.current = { version: this.current.version + 1, pageSize, pageCount };
  }

  discard(): void {
    for (const slot of this.staged.values()) this.vacate(slot);
    this.staged.clear();
  }

  /** The only step of a commit that can fail, so it comes first. */
  private fillAll(pages: Commit["pages"]): Slot[] {
    const filled: Slot[] = [];
    try {
      for (const { bytes } of pages) filled.push(this.fill(bytes));
    } catch (error) {
      for (const slot of filled) this.vacate(slot);
      throw error;
    }
    return filled;
  }

  private install(page: PageNumber, slot: Slot, pageCount: number): void {
    if (page > pageCount) {
      this.vacate(slot);
      return;
    }
    while (this.slots.length < page) this.slots.push(undefined);
    this.retire(page, this.slots[page - 1]);
    this.slots[page - 1] = slot;
  }

  private retire(page: PageNumber, slot: Slot | undefined): void {
    if (slot === undefined) return;
    let readers = 0;
    if (this.pins.size > 0) {
      for (const pin of this.pins.values()) {
        if (page > pin.state.pageCount || pin.replaced.has(page)) continue;
        pin.replaced.set(page, slot);
        readers++;
      }
    }
    if (readers > 0) this.retained.set(slot, (this.retained.get(slot) ?? 0) + readers);
    else this.vacate(slot);
  }
}
