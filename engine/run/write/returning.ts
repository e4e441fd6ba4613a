import type { Expr } from "../../resolve/tree.ts";
import type { Returning } from "../../resolve/write-tree.ts";
import type { Relation, Table } from "../../schema/objects.ts";
import type { Evaluator } from "../../values/value.ts";
import { readRow } from "../binding.ts";
import { Compiler } from "../compiler.ts";
import { RowBuffer } from "../row-buffer.ts";
import type { RowHolder } from "../rows.ts";
import { Runtime } from "../runtime.ts";
import type { WriteSession } from "./session.ts";
import { emptyHolder, pointAt, type RowSink } from "./site.ts";

/** Computes RETURNING for each row as it is written, and keeps the results until the statement has finished. */
export class ReturnedRows implements RowSink {
  readonly columns: ReadonlySet<number>;
  readonly buffer: RowBuffer;
  readonly canFail: boolean;
  /** By its subqueries. */
  readonly tablesRead: ReadonlySet<Table>;
  private readonly outer: Runtime<WriteSession>;
  private readonly runtime = new Runtime<WriteSession>();
  private readonly row: RowHolder = emptyHolder(0);
  private readonly outputs: readonly Evaluator[];
  /** A subquery on the table being written is computed afresh for each row. */
  private readonly readsTarget: boolean;
  private started = false;

  constructor(outer: Compiler<WriteSession>, { source, outputs }: Returning, target: Relation) {
    const compiler = new Compiler(outer.context, this.runtime);
    compiler.bindRow(source, this.row);
    this.outer = outer.runtime;
    this.columns = source.used;
    this.outputs = outputs.map((output: Expr): Evaluator => compiler.value(output));
    this.canFail = outputs.some((output: Expr): boolean => output.kind !== "column");
    this.tablesRead = compiler.tablesRead;
    this.readsTarget = compiler.readsVirtualTable || (target.kind === "table" && compiler.tablesRead.has(target));
    this.buffer = new RowBuffer(outer.runtime);
    outer.runtime.own(this);
    for (const database of compiler.databases) outer.databases.add(database);
  }

  add(row: RowHolder): void {
    if (!this.started) this.runtime.start(this.outer.session, this.outer.parameters);
    this.started = true;
    pointAt(this.row, row);
    this.buffer.add(readRow(this.outputs));
    if (this.readsTarget) this.close();
  }

  close(): void {
    if (this.started) this.runtime.finish();
    this.started = false;
  }
}
