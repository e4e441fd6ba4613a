import type { KeySet } from "../key-set.ts";
import type { Portion } from "./aggregate-loops.ts";
import { KeyFinder } from "./keys.ts";
import type { Scope } from "./scope.ts";
import type { Selection } from "./selection.ts";
import { INTEGERS, type Vector, type VectorBuffer } from "./vector.ts";

/** For fewer rows, a search of their own costs more than it saves. */
const FEW_ROWS = 16;

/** Spares an aggregate with DISTINCT the rows whose argument their group has had in an earlier batch. */
export class Repeats {
  private readonly finder: KeyFinder;
  private readonly groups: VectorBuffer;
  private readonly fresh: Selection;

  constructor(scope: Scope) {
    this.finder = new KeyFinder(scope.batches.workspace);
    this.groups = scope.buffer();
    this.fresh = scope.selection();
  }

  /** Takes the memory for a batch, while that can still be refused. */
  reserve({ size }: Selection): void {
    this.finder.reserve(size);
    this.groups.asNumbers(INTEGERS, size);
    this.fresh.span(0, 0, size);
  }

  /** Narrows the portion. Each group has `width` accumulators. */
  skip(portion: Portion, argument: Vector, seen: KeySet, width: number): void {
    const { rows, from, to, places } = portion;
    const { fresh } = this;
    const groups = this.groups.vector;
    if (to - from < FEW_ROWS) return;
    for (let at = from; at < to; at++) {
      fresh.rows[at - from] = rows[at];
      groups.numbers[rows[at]] = places[rows[at]] / width;
    }
    fresh.count = to - from;
    fresh.keepBySign(this.finder.find(seen.table, [argument, groups], fresh), true);
    portion.rows = fresh.rows;
    portion.from = 0;
    portion.to = fresh.count;
  }
}
