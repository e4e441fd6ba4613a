import { isConstant, isCorrelated } from "../../resolve/traverse.ts";
import type { Expr, InList, InQuery, Rule } from "../../resolve/tree.ts";
import { compareValues } from "../../values/compare.ts";
import type { Collation, Evaluator, Value } from "../../values/value.ts";
import { emptyRow, newRow, readInto, readRow } from "../binding.ts";
import type { Compiler } from "../compiler.ts";
import { KeySet } from "../key-set.ts";
import { subqueryResult } from "../restarts.ts";
import { RowBuffer } from "../row-buffer.ts";
import type { Rows } from "../rows.ts";
import type { Runtime } from "../runtime.ts";
import { compileOperand, convert } from "./comparison.ts";
import { compileSubquery } from "./subquery.ts";
import { oncePerRun } from "./value.ts";

/** A shorter list is searched faster than it is hashed. */
const SHORTEST_HASHED_LIST = 5;

/** The values of a constant list, or of a subquery that has one column and is not correlated. */
export interface Members {
  readonly set: KeySet;
  /** Fills the set once in each run, and gives what IN is for a value that the set lacks. */
  readonly absent: Evaluator;
}

export function isHashedList({ items }: InList): boolean {
  return items.length >= SHORTEST_HASHED_LIST && items.every(isConstant);
}

export function compileInList(compiler: Compiler, list: InList): Evaluator {
  const { operand, items, affinity, collation } = list;
  const read = compileOperand(compiler, operand, affinity);
  if (isHashedList(list)) return lookUpValue(read, membersOf(compiler, list));
  const readers = items.map((item: Expr): Evaluator => compileOperand(compiler, item, affinity));
  return (): Value => {
    const value = read();
    if (value === null) return null;
    let result: Value = 0;
    for (let index = 0; index < readers.length; index++) {
      const item = readers[index]();
      if (item === null) result = null;
      else if (item === value || compareValues(value, item, collation) === 0) return 1;
    }
    return result;
  };
}

export function membersOf(compiler: Compiler, test: InList | InQuery): Members {
  return compiler.share(test, (): Members => {
    const { runtime } = compiler;
    const set = new KeySet(runtime, [test.kind === "inList" ? test.collation : test.rules[0].collation]);
    const key = newRow(1);
    const add = (value: Value): void => {
      key[0] = value;
      set.add(key);
    };
    const absent = (): Value => {
      key[0] = null;
      return set.has(key) ? null : 0;
    };
    if (test.kind === "inList") {
      const readers = test.items.map((item: Expr): Evaluator => compileOperand(compiler, item, test.affinity));
      const fill = (): Value => {
        for (const reader of readers) add(reader());
        return absent();
      };
      return { set, absent: oncePerRun(runtime, fill) };
    }
    const rows = compileSubquery(compiler, test.query, "LIST");
    const [read] = converted(rows, test.rules);
    const fill = (): Value => {
      while (rows.next()) add(read());
      return absent();
    };
    return { set, absent: subqueryResult(runtime, rows, fill, (): void => set.close()) };
  });
}

function lookUpValue(read: Evaluator, { set, absent }: Members): Evaluator {
  const key = newRow(1);
  return (): Value => {
    const otherwise = absent();
    key[0] = read();
    if (key[0] === null) return set.isEmpty ? 0 : null;
    return set.has(key) ? 1 : otherwise;
  };
}

function converted(rows: Rows, rules: readonly Rule[]): Evaluator[] {
  return rows.columns.map(
    (read: Evaluator, column: number): Evaluator =>
      (): Value =>
        convert(read(), rules[column].affinity),
  );
}

/** 1 if two rows are equal, 0 if they differ, and NULL if that depends on a NULL. */
function rowsEqual(left: readonly Value[], right: readonly Value[], rules: readonly Rule[]): Value {
  let result: Value = 1;
  for (let column = 0; column < rules.length; column++) {
    const other = right[column];
    if (left[column] === null || other === null) result = null;
    else if (compareValues(left[column], other, rules[column].collation) !== 0) return 0;
  }
  return result;
}

export function compileInQuery(compiler: Compiler, test: InQuery): Evaluator {
  const { operands, rules, query } = test;
  const { runtime } = compiler;
  const readers = operands.map(
    (operand: Expr, column: number): Evaluator => compileOperand(compiler, operand, rules[column].affinity),
  );
  if (readers.length === 1 && !isCorrelated(query)) return lookUpValue(readers[0], membersOf(compiler, test));
  const rows = compileSubquery(compiler, query, "LIST");
  const columns = converted(rows, rules);
  const key: Value[] = emptyRow();
  const row: Value[] = emptyRow();
  if (isCorrelated(query)) {
    return (): Value => {
      let result: Value = 0;
      readInto(readers, key);
      for (rows.open(); rows.next(); ) {
        const outcome = rowsEqual(key, readInto(columns, row), rules);
        if (outcome === 1) return 1;
        if (outcome === null) result = null;
      }
      return result;
    };
  }
  return lookUpRow(runtime, readers, rules, rows, columns);
}

function lookUpRow(
  runtime: Runtime,
  readers: readonly Evaluator[],
  rules: readonly Rule[],
  rows: Rows,
  columns: readonly Evaluator[],
): Evaluator {
  const members = new KeySet(
    runtime,
    rules.map((rule: Rule): Collation => rule.collation),
  );
  // Where a NULL takes part, the members are gone through one by one.
  const [whole, withNull] = [new RowBuffer(runtime), new RowBuffer(runtime)];
  const key: Value[] = emptyRow();
  const finish = (): void => {
    while (rows.next()) {
      const row = readRow(columns);
      if (members.add(row)) (row.includes(null) ? withNull : whole).add(row);
    }
  };
  const fill = subqueryResult(runtime, rows, finish, (): void => {
    for (const kept of [members, whole, withNull]) kept.close();
  });
  const mayHold = (buffer: RowBuffer): boolean => {
    buffer.rewind();
    for (let row = buffer.next(); row !== undefined; row = buffer.next()) {
      runtime.step();
      if (rowsEqual(key, row, rules) === null) return true;
    }
    return false;
  };
  return (): Value => {
    fill();
    const isKnown = !readInto(readers, key).includes(null);
    if (isKnown && members.has(key)) return 1;
    return mayHold(withNull) || (!isKnown && mayHold(whole)) ? null : 0;
  };
}
