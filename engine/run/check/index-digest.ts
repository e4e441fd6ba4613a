import type { IndexCursor } from "../../btree/index-cursor.ts";
import { isPauseDue, type Work } from "../../pause.ts";
import type { Index } from "../../schema/objects.ts";
import { BINARY } from "../../values/collation.ts";
import { hashValue, randomSeed } from "../../values/hash.ts";
import type { Value } from "../../values/value.ts";
import type { Runtime } from "../runtime.ts";
import { hasNull } from "../write/index-key.ts";

/**
 * Tells whether an index holds just the entries that its rows call for, by two sums of randomly seeded hashes.
 * That reads each tree once in order, where looking up each row would read an index larger than the cache at random.
 */
export class IndexDigest {
  private readonly seeds: readonly number[] = [randomSeed(), randomSeed()];
  private readonly sums: number[] = [0, 0];

  /** Counts the entry that a row should have. */
  expect(entry: readonly Value[]): void {
    this.add(entry, 1);
  }

  /** After all the rows: whether the index has those entries, in order, and none twice if it is UNIQUE. */
  *matches({ columns, unique, keyCount }: Index, cursor: IndexCursor, runtime: Runtime): Work<boolean> {
    let previous: Value[] | undefined;
    for (let more = cursor.first(); more; more = cursor.next()) {
      runtime.step();
      if (isPauseDue(columns.length)) yield;
      const entry = cursor.values();
      if (entry.length !== columns.length) return false;
      const compared = unique && !hasNull(entry, keyCount) ? keyCount : entry.length;
      if (previous !== undefined && cursor.compare(previous, compared) <= 0) return false;
      this.add(entry, -1);
      previous = entry;
    }
    return this.sums[0] === 0 && this.sums[1] === 0;
  }

  private add(entry: readonly Value[], sign: 1 | -1): void {
    for (let lane = 0; lane < this.seeds.length; lane++) {
      let hash = this.seeds[lane];
      for (let at = 0; at < entry.length; at++) {
        const value = entry[at];
        hash = hashValue(hash, value, BINARY);
        // Large integers that share a nearest double would otherwise share a hash.
        if (typeof value === "bigint") hash = hashValue(hash, Number(value % 4096n), BINARY);
      }
      this.sums[lane] = (this.sums[lane] + sign * hash) | 0;
    }
  }
}
