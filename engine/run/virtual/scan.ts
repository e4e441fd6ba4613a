import { pausePoint } from "../../pause.ts";
import type { Plan, VirtualScan, VirtualUnion } from "../../plan/plan.ts";
import type { Expr } from "../../resolve/tree.ts";
import { ROWID } from "../../schema/objects.ts";
import { BINARY } from "../../values/collation.ts";
import { type Evaluator, type TaggedEvaluator, type TaggedValue, untag, type Value } from "../../values/value.ts";
import type { VirtualRows } from "../../virtual/scan.ts";
import { type Binding, newRow } from "../binding.ts";
import type { Compiler } from "../compiler.ts";
import { compileTagged } from "../expression/value.ts";
import { KeySet } from "../key-set.ts";
import { compilePlan } from "../operators/plan.ts";
import type { Operator } from "../rows.ts";
import { TableHost } from "./host.ts";

export function compileVirtualScan(compiler: Compiler, { from, source, choice, values }: VirtualScan): Operator {
  const { runtime, context } = compiler;
  const readers = values.map((value: Expr): TaggedEvaluator => compileTagged(compiler, value));
  let rows: VirtualRows | undefined;
  let pauses = false;
  const close = (): void => {
    const open = rows;
    rows = undefined;
    open?.close?.();
  };
  runtime.own({ close });
  const host = runtime.own(new TableHost(context, runtime, from.stored?.database, from.definition.name));
  if (from.stored !== undefined) {
    compiler.databases.add(from.stored.database.index);
    compiler.readsVirtualTable = true;
  }
  const tagged = (column: number): TaggedEvaluator =>
    column === ROWID ? (): Value => rows?.rowid() ?? null : (): TaggedValue => rows?.column(column) ?? null;
  compiler.bind(source, {
    tagged: from.stored ? undefined : tagged,
    column: (column: number): Evaluator => {
      const read = tagged(column);
      return (): Value => untag(read());
    },
    virtualRows: (): VirtualRows | undefined => rows,
  });
  return {
    allowPauses(): void {
      pauses = true;
    },
    open(): void {
      close();
      rows = choice.open(
        readers.map((read: TaggedEvaluator): TaggedValue => read()),
        host,
      );
    },
    next(): boolean {
      if (pauses) pausePoint();
      runtime.step();
      return rows?.next() ?? false;
    },
  };
}

export function compileVirtualUnion(compiler: Compiler, { source, branches }: VirtualUnion): Operator {
  const bindings: Binding[] = [];
  const operators = branches.map((branch: Plan): Operator => {
    const operator = compilePlan(compiler, branch);
    bindings.push(compiler.binding(source));
    return operator;
  });
  let current = 0;
  const column = (position: number): Evaluator => {
    const readers = bindings.map((binding: Binding): Evaluator => binding.column(position));
    return (): Value => readers[current]();
  };
  compiler.bind(source, { column, virtualRows: (): VirtualRows | undefined => bindings[current].virtualRows?.() });
  const rowid = column(ROWID);
  const seen = new KeySet(compiler.runtime, [BINARY]);
  const key = newRow(1);
  return {
    allowPauses(): void {
      for (const operator of operators) operator.allowPauses?.();
    },
    open(): void {
      seen.close();
      current = 0;
      operators[0].open();
    },
    next(): boolean {
      for (;;) {
        while (operators[current].next()) {
          key[0] = rowid();
          if (seen.add(key)) return true;
        }
        if (current === operators.length - 1) return false;
        operators[++current].open();
      }
    },
  };
}
