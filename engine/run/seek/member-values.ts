import { STEPS } from "../../meter.ts";
import { pausePoint } from "../../pause.ts";
import { isCorrelated } from "../../resolve/traverse.ts";
import type { InQuery } from "../../resolve/tree.ts";
import type { Sorter } from "../../sort/sorter.ts";
import { compareValues } from "../../values/compare.ts";
import type { Collation, Value } from "../../values/value.ts";
import type { Compiler } from "../compiler.ts";
import { convert } from "../expression/comparison.ts";
import { compileSubquery } from "../expression/subquery.ts";
import { keyTable } from "../key-table.ts";
import { ownSorter } from "../memory.ts";
import { subqueryResult } from "../restarts.ts";
import type { Runtime } from "../runtime.ts";
import { SpilledRows } from "../spilled-rows.ts";
import { type KeyList, sortedDistinct } from "./key-values.ts";

/** One column of an IN subquery, ascending and distinct, for a seek. */
export function compileMemberValues(
  compiler: Compiler,
  { query, rules }: InQuery,
  column: number,
  collation: Collation,
): () => KeyList {
  const { runtime } = compiler;
  const rows = compileSubquery(compiler, query, "LIST");
  const read = (): Value => convert(rows.columns[column](), rules[column].affinity);
  const table = runtime.own(keyTable(runtime, [collation]));
  const sorter = ownSorter(runtime, [{ collation, descending: false }]);
  const spilled = runtime.own(new SpilledKeys(runtime, collation));
  const key: Value[] = [null];
  const correlated = isCorrelated(query);
  let phase: "holding" | "sorting" | "storing" = "holding";
  let room = 0;
  const begin = (): void => {
    room = runtime.workMemory;
    phase = "holding";
    table.close();
    sorter.close();
  };
  const finish = (): KeyList => {
    if (phase === "holding") {
      for (; table.allowance.bytes <= room; table.add(key)) {
        if (!rows.next()) return sortedDistinct(table.keys, collation);
        key[0] = read();
      }
      const held = table.keys;
      table.close();
      for (const value of held) sorter.add([value]);
      phase = "sorting";
    }
    if (phase === "sorting") {
      while (rows.next()) sorter.add([read()]);
      sorter.finish();
      spilled.close();
      phase = "storing";
    }
    spilled.fill(sorter, !correlated);
    return spilled;
  };
  if (!correlated) return subqueryResult(runtime, rows, finish, begin);
  return (): KeyList => {
    begin();
    rows.open();
    return finish();
  };
}

class SpilledKeys implements KeyList {
  length = 0;
  private readonly runtime: Runtime;
  private readonly collation: Collation;
  private rows: SpilledRows | undefined = undefined;
  private last: Value = null;

  constructor(runtime: Runtime, collation: Collation) {
    this.runtime = runtime;
    this.collation = collation;
  }

  /** Empties the finished sorter. NULL and repeats are left out. */
  fill(sorter: Sorter, pauses: boolean): void {
    this.rows ??= new SpilledRows(this.runtime.session.openScratch());
    for (;;) {
      if (pauses) pausePoint(STEPS.spilledRow);
      const row = sorter.next();
      if (row === undefined) break;
      if (compareValues(row[0], this.last, this.collation) === 0) continue;
      this.last = row[0];
      this.length++;
      this.rows.add(row);
    }
    sorter.close();
  }

  at(position: number): Value | undefined {
    return this.rows?.at(position)[0];
  }

  close(): void {
    const { rows } = this;
    this.rows = undefined;
    this.length = 0;
    this.last = null;
    rows?.close();
  }
}
