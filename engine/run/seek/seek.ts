import { IndexCursor } from "../../btree/index-cursor.ts";
import { TableCursor } from "../../btree/table-cursor.ts";
import { countEntriesPaced } from "../../btree/tree.ts";
import { goOnWith, pausePoint, type Work, withoutPausing } from "../../pause.ts";
import type { Plan, Seek, Union } from "../../plan/plan.ts";
import type { TableFrom } from "../../resolve/tree.ts";
import type { IndexColumn } from "../../schema/objects.ts";
import { ascending } from "../../sort/sort-order.ts";
import type { Sorter } from "../../sort/sorter.ts";
import { BINARY } from "../../values/collation.ts";
import type { Collation, Evaluator, Value } from "../../values/value.ts";
import { type Binding, emptyRow, readInto, readRow, type Upcoming } from "../binding.ts";
import type { Compiler } from "../compiler.ts";
import { KeySet } from "../key-set.ts";
import { ownSorter } from "../memory.ts";
import type { Operator, Predicate } from "../rows.ts";
import { keyOrder, withGenerated } from "../table-reader.ts";
import { IndexSeek } from "./index-seek.ts";
import { upcomingInTable } from "./read-ahead.ts";
import { entryBinding, RowLookup, rowBinding, rowKeyReaders } from "./row-source.ts";
import { compileRowidSeek } from "./rowid-seek.ts";

interface Reading {
  readonly operator: Operator;
  readonly binding: Binding;
  /** The rowid or the primary key of the current row. */
  readonly keyReaders: readonly Evaluator[];
}

function noteRead(compiler: Compiler, { table, database }: TableFrom): void {
  compiler.tablesRead.add(table);
  compiler.databases.add(database);
}

function bindTable(compiler: Compiler, from: TableFrom, stored: Binding): void {
  noteRead(compiler, from);
  compiler.bind(from.source, withGenerated(compiler, from.source, from.table, stored));
}

function read(compiler: Compiler, seek: Seek): Reading {
  const { from, index } = seek;
  if (index === undefined) {
    const cursor = compiler.runtime.own(new TableCursor());
    const operator = compileRowidSeek(compiler, seek, cursor);
    const upcoming = (column: number): Upcoming | undefined =>
      seek.range.equal.length > 0 ? undefined : upcomingInTable(compiler.runtime, from, cursor, column, seek.backwards);
    return {
      operator,
      binding: { ...rowBinding(compiler, from, cursor), upcoming },
      keyReaders: [(): Value => cursor.rowid()],
    };
  }
  const order = keyOrder(compiler.context, index);
  const cursor = compiler.runtime.own(new IndexCursor(order));
  const keyReaders = rowKeyReaders(from, index, cursor);
  const lookup = new RowLookup(compiler, from, keyReaders);
  const operator = new IndexSeek(compiler, seek, index, order, cursor, lookup);
  if (index === from.table.clusteredIndex) {
    const upcoming = (column: number): Upcoming | undefined => {
      const slot = from.table.columns[column]?.slot ?? -1;
      return slot < 0 ? undefined : operator.upcoming(slot);
    };
    return { operator, binding: { ...rowBinding(compiler, from, cursor), upcoming }, keyReaders };
  }
  const rowKey = from.table.clusteredIndex?.columns[0].column;
  const keySlot = index.columns.findIndex(({ column }: IndexColumn): boolean => column === rowKey);
  lookup.upcoming = operator.upcoming(rowKey === undefined ? order.length - 1 : keySlot);
  const binding = entryBinding(from, index, cursor, lookup, (slot: number): Upcoming => operator.upcoming(slot));
  return { operator, binding, keyReaders };
}

export function compileSeek(compiler: Compiler, seek: Seek): Operator {
  const { operator, binding } = read(compiler, seek);
  bindTable(compiler, seek.from, binding);
  return operator;
}

export function compileUnion(compiler: Compiler, { from, branches, sorted, unless }: Union): Operator {
  const { runtime } = compiler;
  const usual = branches.map((seek: Seek): Reading => read(compiler, seek));
  const exception = unless && {
    applies: compiler.condition(unless.condition),
    readings: [read(compiler, unless.seek)],
  };
  const lookup = new RowLookup(compiler, from, usual[0].keyReaders);
  const collations = lookup.keyReaders.map((): Collation => BINARY);
  const seen = new KeySet(runtime, collations);
  const key: Value[] = emptyRow();
  let readings = usual;
  let branch = 0;
  bindTable(compiler, from, lookup.binding);
  const union: Operator = {
    allowPauses(): void {
      for (const { operator } of [...usual, ...(exception?.readings ?? [])]) operator.allowPauses?.();
    },
    open(): void {
      lookup.open(runtime.session.pager(from.database));
      seen.close();
      readings = exception?.applies() ? exception.readings : usual;
      branch = 0;
      readings[0].operator.open();
    },
    next(): boolean {
      lookup.stale = true;
      for (;;) {
        const { operator, keyReaders } = readings[branch];
        lookup.keyReaders = keyReaders;
        while (operator.next()) if (readings.length === 1 || seen.add(readInto(keyReaders, key))) return true;
        if (++branch === readings.length) return false;
        readings[branch].operator.open();
      }
    },
  };
  return sorted ? inKeyOrder(union, lookup, ownSorter(runtime, ascending(collations))) : union;
}

function inKeyOrder(input: Operator, lookup: RowLookup, sorter: Sorter): Operator {
  let current: Value[] | undefined;
  let isSorted = false;
  let pauses = false;
  const keyReaders = lookup.keyReaders.map(
    (_: Evaluator, at: number): Evaluator =>
      (): Value =>
        current?.[at] ?? null,
  );
  return {
    allowPauses(): void {
      pauses = true;
      input.allowPauses?.();
    },
    open(): void {
      sorter.close();
      isSorted = false;
      input.open();
    },
    next(): boolean {
      if (!isSorted) {
        while (input.next()) sorter.add(readRow(lookup.keyReaders));
        sorter.finish();
        lookup.keyReaders = keyReaders;
        isSorted = true;
      } else if (pauses) pausePoint();
      lookup.stale = true;
      current = sorter.next();
      return current !== undefined;
    },
  };
}

export function compileCount(compiler: Compiler, { from, index, source }: Plan & { kind: "count" }): Operator {
  const { runtime } = compiler;
  let count = -1;
  let counting: Work<number> | undefined;
  let pauses = false;
  const close = (): void => {
    counting = undefined;
  };
  runtime.own({ close });
  noteRead(compiler, from);
  compiler.bind(source, { column: (): Evaluator => (): Value => count });
  return {
    allowPauses(): void {
      pauses = true;
    },
    open(): void {
      count = -1;
      close();
    },
    next(): boolean {
      if (count >= 0) return false;
      counting ??= countEntriesPaced(runtime.session.pager(from.database), (index ?? from.table).root);
      count = pauses ? goOnWith(counting) : withoutPausing(counting);
      // Counting takes a page at a time.
      runtime.spend(1 + (count >> 6));
      return true;
    },
  };
}

export function compileIsEmpty({ runtime }: Compiler, { table, database }: TableFrom): Predicate {
  const cursor = runtime.own(table.clusteredIndex ? new IndexCursor([]) : new TableCursor());
  return (): boolean => {
    cursor.open(runtime.session.pager(database), table.root);
    return !cursor.first();
  };
}
