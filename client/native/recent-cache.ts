/** Keeps the newest entries. A hit does not refresh one, since making it again costs less than that would over time. */
export class RecentCache<Item> {
  readonly #items: Map<string, Item> = new Map();
  readonly #capacity: number;
  readonly #onDropped: ((item: Item) => void) | undefined;

  constructor(capacity: number, onDropped?: (item: Item) => void) {
    this.#capacity = capacity;
    this.#onDropped = onDropped;
  }

  get(key: string): Item | undefined {
    return this.#items.get(key);
  }

  set(key: string, item: Item): Item {
    this.#items.set(key, item);
    if (this.#items.size > this.#capacity) this.#drop(this.#items.keys().next().value as string);
    return item;
  }

  clear(): void {
    for (const key of [...this.#items.keys()]) this.#drop(key);
  }

  #drop(key: string): void {
    this.#onDropped?.(this.#items.get(key) as Item);
    this.#items.delete(key);
  }
}
