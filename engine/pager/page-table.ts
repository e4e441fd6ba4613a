import type { PageNumber } from "../store/page-store.ts";

const FIRST_BITS = 3;
/** With this many slots for each item, the table shrinks. */
const SPARSE = 16;
const GOLDEN_RATIO = 0x9e3779b1 | 0;

/**
 * Items by their page, in open addressing. A `Map` whose keys come and go keeps replacing its table, and each old table
 * holds its successor and its values until V8's next full collection. That leaves tens of megabytes for each gigabyte read.
 */
export class PageTable<Item extends { readonly page: PageNumber }> {
  size = 0;
  private slots: (Item | undefined)[] = emptySlots(FIRST_BITS);
  private bits = FIRST_BITS;

  get(page: PageNumber): Item | undefined {
    return this.slots[this.find(page)];
  }

  /** The table must not have its page. */
  add(item: Item): void {
    const { length } = this.slots;
    if (2 * ++this.size > length) this.resize(this.bits + 1);
    else if (SPARSE * this.size < length) this.resize(this.bits - 1);
    this.slots[this.find(item.page)] = item;
  }

  /** The table must have the item. */
  delete(item: Item): void {
    const { slots } = this;
    const mask = slots.length - 1;
    let gap = this.find(item.page);
    // A search stops at a gap, so each later item that would be cut off from its home moves into it.
    for (let at = (gap + 1) & mask, next = slots[at]; next !== undefined; at = (at + 1) & mask, next = slots[at]) {
      if (((at - this.home(next.page)) & mask) < ((at - gap) & mask)) continue;
      slots[gap] = next;
      gap = at;
    }
    slots[gap] = undefined;
    if (--this.size === 0) this.clear();
  }

  /** In a new array, and in no order. */
  items(): Item[] {
    const { slots } = this;
    const items: Item[] = [];
    for (let at = 0; at < slots.length; at++) {
      const item = slots[at];
      if (item !== undefined) items.push(item);
    }
    return items;
  }

  clear(): void {
    this.size = 0;
    this.bits = FIRST_BITS;
    this.slots = emptySlots(FIRST_BITS);
  }

  private resize(bits: number): void {
    const items = this.items();
    this.bits = bits;
    this.slots = emptySlots(bits);
    for (const item of items) this.slots[this.find(item.page)] = item;
  }

  /** The slot that holds the page, or the empty one where it belongs. */
  private find(page: PageNumber): number {
    const { slots } = this;
    for (let at = this.home(page); ; at = (at + 1) & (slots.length - 1)) {
      const item = slots[at];
      if (item === undefined || item.page === page) return at;
    }
  }

  private home(page: PageNumber): number {
    return Math.imul(page, GOLDEN_RATIO) >>> (32 - this.bits);
  }
}

function emptySlots<Item>(bits: number): (Item | undefined)[] {
  return new Array<Item | undefined>(1 << bits);
}
