import type { PageNumber } from "../store/page-store.ts";

const NO_BITS = new Uint8Array(0);

/** A set of pages at one bit each, for sets that can hold a whole file. */
export class PageSet {
  size = 0;
  private bits: Uint8Array = NO_BITS;

  has(page: PageNumber): boolean {
    const at = page >>> 3;
    return at < this.bits.length && (this.bits[at] & (1 << (page & 7))) !== 0;
  }

  add(page: PageNumber): void {
    if (this.has(page)) return;
    const at = page >>> 3;
    if (at >= this.bits.length) {
      const grown = new Uint8Array(2 * at + 16);
      grown.set(this.bits);
      this.bits = grown;
    }
    this.bits[at] |= 1 << (page & 7);
    this.size++;
  }

  delete(page: PageNumber): void {
    if (!this.has(page)) return;
    this.bits[page >>> 3] &= ~(1 << (page & 7));
    this.size--;
  }

  clear(): void {
    this.bits = NO_BITS;
    this.size = 0;
  }
}
