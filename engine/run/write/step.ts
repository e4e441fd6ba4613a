import { clearTree } from "../../btree/tree.ts";
import type { Expr, Query } from "../../resolve/tree.ts";
import { type Given, isGivenRow } from "../../resolve/write.ts";
import { choosesOneRow } from "../../resolve/write-one-row.ts";
import type { DeleteWrite, InsertWrite, UpdateWrite, Write } from "../../resolve/write-tree.ts";
import type { Table } from "../../schema/objects.ts";
import { OWN_TABLE } from "../../schema/own-objects.ts";
import type * as ast from "../../syntax/ast.ts";
import { sameName } from "../../syntax/quote.ts";
import type { Evaluator, Value } from "../../values/value.ts";
import { readRow } from "../binding.ts";
import { RowBuffer } from "../row-buffer.ts";
import type { Rows } from "../rows.ts";
import type { Runtime } from "../runtime.ts";
import { chooseRows } from "./chosen-rows.ts";
import { type Deleter, RowDeleter } from "./row-deleter.ts";
import { type Inserter, RowInserter } from "./row-inserter.ts";
import { RowUpdater } from "./row-updater.ts";
import type { WriteSession } from "./session.ts";
import type { Site, Step } from "./site.ts";
import { ViewWriter } from "./view-writer.ts";
import { VirtualTableWriter } from "./virtual-writer.ts";

const NOTHING: Step = { run: (): void => {}, atomic: true };

/** `inherited` is the conflict clause of the statement that fired the trigger, and overrides the step's own. */
export function compileStep(site: Site, write: Write, inherited: ast.ConflictAction | undefined): Step {
  if (write.kind === "delete") return compileDelete(site, write);
  const conflict = inherited ?? write.conflict;
  return write.kind === "insert" ? compileInsert(site, write, conflict) : compileUpdate(site, write, conflict);
}

function compileInsert(site: Site, write: InsertWrite, conflict: ast.ConflictAction | undefined): Step {
  if (write.ignored) return NOTHING;
  const { compiler, shared } = site;
  const { query, target } = write;
  const table = target.relation.kind === "table" ? target.relation : undefined;
  if (target.relation.kind === "virtual table") {
    return insertIntoVirtual(site, query, new VirtualTableWriter(site, write, target.relation, conflict));
  }
  if (query.kind === "values" && query.rows.length === 1) {
    const values = query.rows[0].map((value: Expr): Evaluator => compiler.value(value));
    const inserter = table && new RowInserter(site, write, table, conflict, compiler === shared.compiler);
    const writer = inserter ?? new ViewWriter(site, write, conflict);
    return { run: (): void => writer.insert(values), atomic: inserter?.isAtomic ?? false };
  }
  const rows = sourceRows(site, query);
  if (table === undefined) return bufferedInsert(site, rows, new ViewWriter(site, write, conflict));
  const readsTarget = compiler.tablesRead.has(table) || compiler.readsVirtualTable;
  const inserter = new RowInserter(site, write, table, conflict, false);
  return readsTarget || inserter.hasEffects ? bufferedInsert(site, rows, inserter) : streamedInsert(rows, inserter);
}

function insertIntoVirtual(site: Site, query: Query, writer: VirtualTableWriter): Step {
  const { compiler } = site;
  if (query.kind === "values" && query.rows.length === 1) {
    const values = compiler.values(query.rows[0]);
    return writer.step((): void => writer.insert(values));
  }
  const rows = sourceRows(site, query);
  const seesWrites =
    compiler.readsVirtualTable || writer.shadows.some((table: Table) => compiler.tablesRead.has(table));
  return writer.step((seesWrites ? bufferedInsert(site, rows, writer) : streamedInsert(rows, writer)).run);
}

function sourceRows({ compiler }: Site, query: Query): Rows {
  const isGiven = query.kind === "values" && query.rows.every(isGivenRow);
  return isGiven ? givenRows(compiler.runtime, query.rows as readonly Given[][]) : compiler.query(query);
}

function streamedInsert(rows: Rows, inserter: Inserter): Step {
  const run = (): void => {
    for (rows.open(); rows.next(); ) inserter.insert(rows.columns);
  };
  return { run, atomic: false };
}

/** Reads rows of literals and parameters where they stand, with no closure for each value. */
function givenRows(runtime: Runtime<WriteSession>, rows: readonly (readonly Given[])[]): Rows {
  let position = 0;
  const column =
    (_: Given, at: number): Evaluator =>
    (): Value => {
      const given = rows[position][at];
      return given.kind === "literal" ? given.value : (runtime.parameters[given.index - 1] ?? null);
    };
  return {
    open(): void {
      position = -1;
    },
    next(): boolean {
      runtime.step();
      return ++position < rows.length;
    },
    columns: rows[0].map(column),
  };
}

/** For a query that must not see what is being inserted. */
function bufferedInsert({ compiler: { runtime } }: Site, rows: Rows, inserter: Inserter): Step {
  const buffer = new RowBuffer(runtime);
  let current: Value[] | undefined;
  const values = rows.columns.map(
    (_: Evaluator, at: number): Evaluator =>
      (): Value =>
        (current as Value[])[at],
  );
  const run = (): void => {
    for (rows.open(); rows.next(); ) buffer.add(readRow(rows.columns));
    buffer.rewind();
    for (current = buffer.next(); current !== undefined; current = buffer.next()) {
      runtime.step();
      inserter.insert(values);
    }
  };
  return { run, atomic: false };
}

function compileUpdate(site: Site, write: UpdateWrite, conflict: ast.ConflictAction | undefined): Step {
  const { compiler } = site;
  const { target, select, row, set } = write;
  const { database, relation } = target;
  const chosen = chooseRows(compiler, target, select, true);
  const updater =
    relation.kind === "table"
      ? new RowUpdater(site, database, relation, { set, conflict, reads: row?.used ?? [] })
      : relation.kind === "view"
        ? new ViewWriter(site, write, conflict)
        : new VirtualTableWriter(site, write, relation, conflict);
  if (row !== undefined) compiler.bindRow(row, updater.old);
  const first = select.outputs.length - set.values.length;
  const values = set.values.map(
    (value: Expr, at: number): Evaluator => (row ? compiler.value(value) : (): Value => chosen.current[first + at]),
  );
  const run = (): void => {
    chosen.collect();
    while (chosen.next(updater.old)) {
      compiler.runtime.step();
      if (updater.load() && updater.update(values)) site.counted++;
    }
  };
  if (updater instanceof VirtualTableWriter) return updater.step(run);
  return { run, atomic: updater instanceof RowUpdater && updater.isAtomic && choosesOneRow(select) };
}

function compileDelete(site: Site, write: DeleteWrite): Step {
  const { target, select } = write;
  const { database, relation } = target;
  if (relation.kind === "view")
    return { run: deleteEach(site, write, new ViewWriter(site, write, undefined)), atomic: false };
  if (relation.kind === "virtual table") {
    const writer = new VirtualTableWriter(site, write, relation);
    return writer.step(deleteEach(site, write, writer));
  }
  const deleter = new RowDeleter(site, database, relation, "delete");
  const run = deleteEach(site, write, deleter);
  const hidesRows = select.from?.kind === "table" && select.from.barrier !== undefined;
  const takesAll = !hidesRows && select.where.length === 0 && select.limit === undefined;
  if (!takesAll || !deleter.isPlain || write.ignored || site.returning || sameName(relation.name, OWN_TABLE)) {
    return { run, atomic: deleter.isPlain && choosesOneRow(select) };
  }
  const runOrTruncate = (): void => {
    if (site.compiler.runtime.session.onRowChange === undefined) truncate(site, database.index, relation);
    else run();
  };
  return { run: runOrTruncate, atomic: false };
}

export function deleteEach(site: Site, write: Pick<DeleteWrite, "target" | "select">, deleter: Deleter): () => void {
  const { compiler } = site;
  const chosen = chooseRows(compiler, write.target, write.select);
  return (): void => {
    site.counted = chosen.collect();
    while (chosen.next(deleter.old)) {
      compiler.runtime.step();
      deleter.delete();
    }
  };
}

function truncate(site: Site, database: number, table: Table): void {
  const pager = site.compiler.runtime.session.writablePager(database);
  site.changes = clearTree(pager, table.root);
  site.counted = site.changes;
  for (const index of table.indexes) if (index !== table.clusteredIndex) clearTree(pager, index.root);
}
