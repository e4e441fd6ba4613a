import { isConstant } from "../../resolve/traverse.ts";
import type { Expr, InList, InQuery, Rule } from "../../resolve/tree.ts";
import { compareValues } from "../../values/compare.ts";
import type { Collation, Evaluator, Value } from "../../values/value.ts";
import { sortedDistinct } from "../access/key-values.ts";
import { emptyRow, newRow, readInto } from "../binding.ts";
import type { Compiler } from "../compiler.ts";
import { KeySet } from "../key-set.ts";
import { type KeyTable, keyTable } from "../key-table.ts";
import type { Rows } from "../rows.ts";
import type { Runtime } from "../runtime.ts";
import { compileOperand, convert } from "./comparison.ts";
import { compileSubquery, isCorrelated } from "./subquery.ts";
import { oncePerRun } from "./value.ts";

/** A shorter list is searched faster than it is hashed. */
const SHORTEST_HASHED_LIST = 5;

export function compileInList(compiler: Compiler, { operand, items, affinity, collation }: InList): Evaluator {
  const { runtime } = compiler;
  const read = compileOperand(compiler, operand, affinity);
  const readers = items.map((item: Expr): Evaluator => compileOperand(compiler, item, affinity));
  if (items.length >= SHORTEST_HASHED_LIST && items.every(isConstant)) {
    return lookUpValue(runtime, read, collation, (add: (value: Value) => void): void => {
      for (const reader of readers) add(reader());
    });
  }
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

/** `fill` gives the members, once in each run. */
function lookUpValue(
  runtime: Runtime,
  read: Evaluator,
  collation: Collation,
  fill: (add: (value: Value) => void) => void,
): Evaluator {
  const members = new KeySet(runtime, [collation]);
  const key = newRow(1);
  const absent = oncePerRun(runtime, (): Value => {
    let holdsNull = false;
    fill((value: Value): void => {
      key[0] = value;
      members.add(key);
      holdsNull ||= value === null;
    });
    return holdsNull ? null : 0;
  });
  return (): Value => {
    const otherwise = absent();
    key[0] = read();
    if (key[0] === null) return members.isEmpty ? 0 : null;
    return members.has(key) ? 1 : otherwise;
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
function rowsEqual(left: readonly Value[], right: readonly Value[], start: number, rules: readonly Rule[]): Value {
  let result: Value = 1;
  for (let column = 0; column < rules.length; column++) {
    const other = right[start + column];
    if (left[column] === null || other === null) result = null;
    else if (compareValues(left[column], other, rules[column].collation) !== 0) return 0;
  }
  return result;
}

export function compileInQuery(compiler: Compiler, { operands, rules, query }: InQuery): Evaluator {
  const { runtime } = compiler;
  const readers = operands.map(
    (operand: Expr, column: number): Evaluator => compileOperand(compiler, operand, rules[column].affinity),
  );
  const rows = compileSubquery(compiler, query, "LIST");
  const columns = converted(rows, rules);
  const key: Value[] = emptyRow();
  const row: Value[] = emptyRow();
  if (isCorrelated(query)) {
    return (): Value => {
      let result: Value = 0;
      readInto(readers, key);
      for (rows.open(); rows.next(); ) {
        const outcome = rowsEqual(key, readInto(columns, row), 0, rules);
        if (outcome === 1) return 1;
        if (outcome === null) result = null;
      }
      return result;
    };
  }
  if (readers.length === 1) {
    return lookUpValue(runtime, readers[0], rules[0].collation, (add: (value: Value) => void): void => {
      for (rows.open(); rows.next(); ) add(columns[0]());
    });
  }
  const table = runtime.own(
    keyTable(
      runtime,
      rules.map((rule: Rule): Collation => rule.collation),
    ),
  );
  let holdsNull = false;
  const filled = oncePerRun(runtime, (): KeyTable => {
    for (rows.open(); rows.next(); ) table.add(readInto(columns, row));
    holdsNull = table.keys.includes(null);
    return table;
  });
  return (): Value => {
    const { keys, width } = filled();
    const isKnown = !readInto(readers, key).includes(null);
    if (isKnown && table.find(key) >= 0) return 1;
    for (let start = 0; start < keys.length && (holdsNull || !isKnown); start += width) {
      runtime.step();
      if (rowsEqual(key, keys, start, rules) === null) return null;
    }
    return 0;
  };
}

/** One column of an IN subquery, ascending and distinct, for a seek. */
export function compileMemberValues(
  compiler: Compiler,
  { query, rules }: InQuery,
  column: number,
  collation: Collation,
): () => readonly Value[] {
  const { runtime } = compiler;
  const rows = compileSubquery(compiler, query, "LIST");
  const read = converted(rows, rules)[column];
  const table = runtime.own(keyTable(runtime, [collation]));
  const key: Value[] = [null];
  const collect = (): readonly Value[] => {
    table.close();
    for (rows.open(); rows.next(); ) {
      key[0] = read();
      table.add(key);
    }
    return sortedDistinct(table.keys, collation);
  };
  return isCorrelated(query) ? collect : oncePerRun(runtime, collect);
}
