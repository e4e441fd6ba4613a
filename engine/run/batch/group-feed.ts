import { isBuiltIn, isBuiltInCollation } from "../../functions/registry.ts";
import type { AggregateCall, Expr, Grouping, SortKey, Source } from "../../resolve/tree.ts";
import type { SortColumn } from "../../sort/sort-order.ts";
import type { Evaluator, TaggedEvaluator, TaggedValue, Value } from "../../values/value.ts";
import { emptyRow } from "../binding.ts";
import type { Compiler } from "../compiler.ts";
import type { KeyTable } from "../key-table.ts";
import type { AggregateInput, Aggregates } from "../operators/aggregate.ts";
import { addPortion, type Portion } from "./aggregate-loops.ts";
import type { Batches } from "./batches.ts";
import { compileKernels, mayCarryTag } from "./kernels.ts";
import { hasKey, KeyFinder, keyAt } from "./keys.ts";
import { Repeats } from "./repeats.ts";
import { compileAll, type Scope } from "./scope.ts";
import type { Kernel, Selection, Sieve } from "./selection.ts";
import { compileSieve } from "./sieves.ts";
import type { Vector } from "./vector.ts";
import { type Ints, ints, NO_INTS } from "./workspace.ts";

/** These never look at whether an argument is JSON. */
const IGNORES_TAGS = /^(count|sum|total|avg|group_concat|string_agg)$/;
const BY_ROW = -1;

/** One aggregate's share of a batch. */
interface CallFeed {
  readonly filter: Sieve | undefined;
  /** For its arguments and then its ORDER BY keys. */
  readonly kernels: readonly Kernel[];
  readonly vectors: Vector[];
  /** The rows that pass the filter, and the first of them that has not been added or passed over. */
  readonly passed: Selection;
  position: number;
}

/** What a batch needs of the operator that groups it. */
export interface GroupHost {
  readonly aggregates: Aggregates;
  /** Whether any column is read outside the aggregates. */
  readonly showsRow: boolean;
  /** Takes the columns of the row that the sources are on as those of a group. */
  keepRow(group: number): void;
}

export interface HashingHost extends GroupHost {
  readonly table: KeyTable;
  readonly hasRoom: boolean;
  /** Makes a group for the key that the table has just missed, or puts the current row aside and gives -1. */
  admit(key: Value[]): number;
}

/** Feeds batches to the groups of a query. The row path can go on with the same groups after any row. */
export class GroupFeed {
  readonly batches: Batches;
  private readonly keyKernels: readonly Kernel[];
  private readonly keys: Vector[] = [];
  private readonly calls: readonly CallFeed[];
  private readonly finder: KeyFinder;
  private readonly repeats: Repeats | undefined;
  private readonly zeros: Ints;
  private readonly chosen: Ints;
  private readonly portion: Portion = {
    rows: NO_INTS,
    from: 0,
    to: 0,
    accumulators: [],
    places: NO_INTS,
    call: 0,
    chosen: NO_INTS,
  };
  private readonly key: Value[] = emptyRow();
  /** The row whose arguments an accumulator is reading, or whose columns a group is keeping. */
  private row: number = BY_ROW;
  private keepsOtherColumns = false;

  private constructor(scope: Scope, keys: readonly Kernel[], calls: readonly CallFeed[], hasDistinct: boolean) {
    const { batches } = scope;
    this.repeats = hasDistinct ? new Repeats(scope) : undefined;
    this.batches = batches;
    this.keyKernels = keys;
    this.calls = calls;
    this.finder = new KeyFinder(batches.workspace);
    this.zeros = ints(batches.workspace);
    this.chosen = ints(batches.workspace);
    // As a sieve, it runs where an error only sends the rows down the row path.
    batches.sieves.push((selection: Selection): void => this.prepare(selection));
    batches.runtime.own(this);
  }

  static compile(scope: Scope, { keys, calls }: Grouping): GroupFeed | undefined {
    if (!keys.every(({ collation }: SortKey): boolean => isBuiltInCollation(collation))) return undefined;
    const kernels = compileKernels(
      scope,
      keys.map(({ expr }: SortKey): Expr => expr),
    );
    const feeds = kernels && compileAll(calls, (call: AggregateCall): CallFeed | undefined => compileCall(scope, call));
    const hasDistinct = calls.some(({ distinct }: AggregateCall): boolean => distinct);
    return kernels && feeds && new GroupFeed(scope, kernels, feeds, hasDistinct);
  }

  /** Binds the sources for what keeps a group's columns. Those that are keys come from the batch, which spares a visit to the page. */
  takeOver(compiler: Compiler, sources: readonly Source[], { keys }: Grouping): void {
    for (const source of sources) {
      const inner = compiler.binding(source);
      compiler.bind(source, {
        column: (column: number): Evaluator => {
          const read = inner.column(column);
          const key = keys.findIndex(
            ({ expr }: SortKey): boolean => expr.kind === "column" && expr.source === source && expr.column === column,
          );
          this.keepsOtherColumns ||= key < 0;
          return key < 0 ? read : (): Value => (this.row === BY_ROW ? read() : this.keys[key].valueAt(this.row));
        },
      });
    }
  }

  /** An aggregate's input for both paths, given that of the row path. */
  inputOver({ filter, args }: AggregateInput, call: number): AggregateInput {
    const { vectors } = this.calls[call];
    const over =
      (read: TaggedEvaluator, index: number): TaggedEvaluator =>
      (): TaggedValue =>
        this.row === BY_ROW ? read() : vectors[index].valueAt(this.row);
    return { filter, args: args.withReaders(args.readers.map(over)) };
  }

  /** Adds the rows of the batch to group 0 for as long as they have its key. False if one is left that has not. */
  addRun(host: GroupHost, key: readonly Value[], order: readonly SortColumn[]): boolean {
    const { batches, keys } = this;
    const { rows, count, size } = batches.selection;
    let end = count;
    for (let column = 0; column < keys.length; column++) {
      let at = batches.position;
      while (at < end && keys[column].compareAt(rows[at], key[column], order[column].collation) === 0) at++;
      end = at;
    }
    this.add(host, this.zeros.reserve(size), end);
    return end === count;
  }

  /** Adds the rest of the batch, each row to the group of its key. */
  addHashed(host: HashingHost): void {
    const { batches, keys } = this;
    const { table, aggregates } = host;
    const { rows, count } = batches.selection;
    const places = this.finder.find(table, keys, batches.selection);
    for (let at = batches.position; at < count; at++) {
      const row = rows[at];
      let group = places[row];
      // The rows of a new group often come together, and the batch's search could not find it for any of them.
      if (group < 0 && table.size > 0 && hasKey(keys, row, table, table.size - 1)) group = table.size - 1;
      if (group < 0) group = table.find(keyAt(keys, row, this.key));
      if (group < 0) {
        if (host.hasRoom) this.standOn(row);
        else batches.show(row);
        group = host.admit(this.key);
        this.row = BY_ROW;
      }
      if (group < 0) {
        this.add(host, places, at);
        batches.position++;
      }
      places[row] = group * aggregates.count;
    }
    this.add(host, places, count);
  }

  close(): void {
    this.row = BY_ROW;
    this.portion.accumulators = NO_ACCUMULATORS;
    this.key.fill(null);
  }

  private prepare(selection: Selection): void {
    const { keyKernels, keys } = this;
    for (let column = 0; column < keyKernels.length; column++) keys[column] = keyKernels[column](selection);
    for (const call of this.calls) {
      const { filter, kernels, vectors, passed } = call;
      filter?.(passed.copy(selection));
      const wanted = filter === undefined ? selection : passed;
      call.position = 0;
      for (let index = 0; index < kernels.length && wanted.count > 0; index++) vectors[index] = kernels[index](wanted);
    }
    this.finder.reserve(selection.size);
    this.repeats?.reserve(selection);
    this.zeros.reserve(selection.size);
    this.chosen.reserve(selection.size);
  }

  /** Adds the rows from the batch's position up to `end`. */
  private add(host: GroupHost, places: Int32Array, end: number): void {
    const { batches, portion, calls } = this;
    const { aggregates } = host;
    const { position, selection } = batches;
    if (end === position) return;
    const { rows } = selection;
    const chooses = host.showsRow && aggregates.hasChooser;
    const chosen = this.chosen.array;
    if (chooses) chosen.fill(0, rows[position], rows[end - 1] + 1);
    portion.accumulators = aggregates.accumulators;
    portion.places = places;
    portion.chosen = chosen;
    for (let index = 0; index < calls.length; index++) {
      this.aim(calls[index], position, end);
      portion.call = index;
      const [argument] = calls[index].vectors;
      if (portion.from === portion.to || addPortion(portion, argument)) continue;
      const seen = aggregates.seen[index];
      if (seen !== undefined && !aggregates.choosers[index])
        this.repeats?.skip(portion, argument, seen, aggregates.count);
      this.addEach(aggregates.choosers[index]);
    }
    batches.position = end;
    for (let at = position; chooses && at < end; at++) {
      const row = rows[at];
      const isOutdone = at + 1 < end && chosen[rows[at + 1]] === 1 && places[rows[at + 1]] === places[row];
      if (chosen[row] === 0 || isOutdone) continue;
      this.standOn(row);
      host.keepRow(places[row] / aggregates.count);
      this.row = BY_ROW;
    }
  }

  /** Makes a row the one whose columns a group keeps. */
  private standOn(row: number): void {
    this.row = row;
    if (this.keepsOtherColumns) this.batches.show(row);
  }

  /** Points the portion at those of some selected rows that pass a call's filter. */
  private aim(call: CallFeed, from: number, to: number): void {
    const { portion } = this;
    const { rows } = this.batches.selection;
    portion.rows = rows;
    portion.from = from;
    portion.to = to;
    if (call.filter === undefined) return;
    const { passed } = call;
    portion.rows = passed.rows;
    while (call.position < passed.count && passed.rows[call.position] < rows[from]) call.position++;
    portion.from = call.position;
    while (call.position < passed.count && passed.rows[call.position] <= rows[to - 1]) call.position++;
    portion.to = call.position;
  }

  /** For any aggregate: its own code reads each row through `inputOver`. */
  private addEach(isChooser: boolean): void {
    const { rows, from, to, accumulators, places, call, chosen } = this.portion;
    const { runtime } = this.batches;
    for (let at = from; at < to; at++) {
      const row = rows[at];
      this.row = row;
      const outcome = accumulators[places[row] + call].step();
      if (isChooser && outcome !== undefined) chosen[row] = outcome ? 1 : 0;
      runtime.work(0);
    }
    this.row = BY_ROW;
  }
}

const NO_ACCUMULATORS: readonly never[] = [];

function compileCall(
  scope: Scope,
  { definition, args, orderBy, filter, collation }: AggregateCall,
): CallFeed | undefined {
  const collations = [collation, ...orderBy.map((key: SortKey) => key.collation)];
  if (!isBuiltIn(definition) || !collations.every(isBuiltInCollation)) return undefined;
  if (!IGNORES_TAGS.test(definition.name) && args.some((arg: Expr): boolean => mayCarryTag(scope, arg)))
    return undefined;
  const sieve = filter && compileSieve(scope, filter, true);
  const kernels = compileKernels(scope, [...args, ...orderBy.map(({ expr }: SortKey): Expr => expr)]);
  if (kernels === undefined || (filter !== undefined && sieve === undefined)) return undefined;
  return { filter: sieve, kernels, vectors: [], passed: scope.selection(), position: 0 };
}
