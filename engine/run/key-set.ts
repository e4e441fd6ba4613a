import { charge, STEPS } from "../meter.ts";
import type { Collation, Value } from "../values/value.ts";
import { type KeyTable, keyTable } from "./key-table.ts";
import type { Resource, Runtime } from "./runtime.ts";
import { ScratchIndex } from "./scratch-index.ts";

/** Any number of distinct keys: in a hash table while they fit, and the rest in scratch. */
export class KeySet implements Resource {
  private readonly runtime: Runtime;
  private readonly collations: readonly Collation[];
  private readonly table: KeyTable;
  private overflow: ScratchIndex | undefined = undefined;

  constructor(runtime: Runtime, collations: readonly Collation[]) {
    this.runtime = runtime;
    this.collations = collations;
    this.table = keyTable(runtime, collations);
    runtime.own(this);
  }

  get isEmpty(): boolean {
    return this.table.size === 0;
  }

  has(key: readonly Value[]): boolean {
    if (this.table.find(key) >= 0) return true;
    if (this.overflow === undefined) return false;
    charge(STEPS.spilledKey);
    return this.overflow.cursor.seekExact(key, this.table.width);
  }

  /** Whether the key is new. The array holds the key and nothing else. */
  add(key: readonly Value[]): boolean {
    if (this.has(key)) return false;
    const { runtime } = this;
    if (this.overflow === undefined && this.table.allowance.bytes <= runtime.workMemory) {
      this.table.insert(key);
    } else {
      this.overflow ??= new ScratchIndex(runtime.session, this.collations);
      charge(STEPS.spilledKey);
      this.overflow.cursor.insert(key);
    }
    return true;
  }

  close(): void {
    const { overflow } = this;
    this.table.close();
    this.overflow = undefined;
    overflow?.close();
  }
}
