import { charge, STEPS } from "../../meter.ts";
import { pausePoint } from "../../pause.ts";
import type { RecursivePlan } from "../../plan/plan.ts";
import type { ColumnKey } from "../../resolve/tree.ts";
import { compareRows } from "../../sort/sort-order.ts";
import { bytesOf } from "../../values/heap-size.ts";
import type { Evaluator, Value } from "../../values/value.ts";
import { NO_VALUES, readersOf, readRow } from "../binding.ts";
import type { Compiler } from "../compiler.ts";
import { KeySet } from "../key-set.ts";
import { Allowance, ARRAY_BYTES, sortColumns } from "../memory.ts";
import type { Rows } from "../rows.ts";
import { compileRows } from "./query.ts";
import { RowHeap } from "./row-heap.ts";

interface Queue {
  push(row: Value[]): void;
  pop(): Value[] | undefined;
}

function firstInFirstOut(): Queue {
  const incoming: Value[][] = [];
  const outgoing: Value[][] = [];
  return {
    push: (row: Value[]): void => void incoming.push(row),
    pop(): Value[] | undefined {
      if (outgoing.length === 0) while (incoming.length > 0) outgoing.push(incoming.pop() as Value[]);
      return outgoing.pop();
    },
  };
}

/** Rows with equal keys leave in the order in which they came. */
function byPriority(keys: readonly ColumnKey[]): Queue {
  const order = sortColumns(keys);
  const arrival = keys.length;
  const heap = new RowHeap(
    (left: Value[], right: Value[]): number =>
      compareRows(left, right, order) || (left[arrival] as number) - (right[arrival] as number),
  );
  let count = 0;
  return {
    push: (row: Value[]): void => heap.push([...keys.map((key: ColumnKey): Value => row[key.column]), count++, ...row]),
    pop: (): Value[] | undefined => heap.pop()?.slice(arrival + 1),
  };
}

/** Gives one row of the queue at a time, and runs the recursive step on it before giving the next. */
export function compileRecursive(
  compiler: Compiler,
  { initial, step, current, distinct, orderBy }: RecursivePlan,
): Rows {
  const { runtime } = compiler;
  const holder = { row: NO_VALUES };
  const columns = readersOf(holder, current.columns.length);
  const start = compileRows(compiler, initial);
  compiler.bind(current, { column: (column: number): Evaluator => columns[column] });
  const successors = compileRows(compiler, step);
  const seen = distinct && new KeySet(runtime, distinct);
  const allowance = new Allowance(runtime);
  let queue: Queue | undefined;
  /** The rows that are on their way into the queue. */
  let incoming: Rows | undefined;
  let pauses = false;
  const close = (): void => {
    queue = undefined;
    holder.row = NO_VALUES;
    allowance.clear();
  };
  runtime.own({ close });
  const enqueue = (rows: Rows): void => {
    while (rows.next()) {
      const row = readRow(rows.columns);
      if (seen !== undefined && !seen.add(row)) continue;
      allowance.add(ARRAY_BYTES + bytesOf(row));
      queue?.push(row);
    }
  };
  return {
    columns,
    allowPauses(): void {
      pauses = true;
      start.allowPauses?.();
      successors.allowPauses?.();
    },
    open(): void {
      close();
      seen?.close();
      queue = orderBy.length > 0 ? byPriority(orderBy) : firstInFirstOut();
      start.open();
      incoming = start;
    },
    next(): boolean {
      if (incoming === undefined) {
        if (pauses) pausePoint();
        successors.open();
        incoming = successors;
      }
      enqueue(incoming);
      incoming = undefined;
      charge(STEPS.recursion);
      runtime.step();
      holder.row = queue?.pop() ?? NO_VALUES;
      if (holder.row === NO_VALUES) return false;
      allowance.add(-ARRAY_BYTES - bytesOf(holder.row));
      return true;
    },
  };
}
