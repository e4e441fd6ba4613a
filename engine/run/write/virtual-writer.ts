import { SqlError } from "../../errors.ts";
import { charge, STEPS } from "../../meter.ts";
import { type Work, withoutPausing } from "../../pause.ts";
import { definitionOf } from "../../resolve/virtual-tables.ts";
import type { Write } from "../../resolve/write-tree.ts";
import { type Index, ROWID, type Table, type VirtualTable } from "../../schema/objects.ts";
import { shadowsOf } from "../../schema/shadow-tables.ts";
import { applyAffinity } from "../../values/convert.ts";
import type { Evaluator, Integer, Value } from "../../values/value.ts";
import type { ConflictMode, VirtualDefinition, VirtualWriter } from "../../virtual/module.ts";
import { Raise } from "../raise.ts";
import type { RowHolder } from "../rows.ts";
import { TableHost } from "../virtual/host.ts";
import type { Deleter } from "./row-deleter.ts";
import type { Inserter } from "./row-inserter.ts";
import type { Updater } from "./row-updater.ts";
import { ConstraintError, failureAction } from "./session.ts";
import { emptyHolder, paced, type Site, type Step } from "./site.ts";
import { requireRowid } from "./violations.ts";

/** Hands the rows of an INSERT, UPDATE or DELETE to a virtual table's module. Such a table has no triggers. */
export class VirtualTableWriter implements Inserter, Updater, Deleter {
  readonly old: RowHolder;
  readonly shadows: readonly Table[];
  private readonly row: RowHolder;
  private readonly site: Site;
  private readonly definition: VirtualDefinition;
  private readonly host: TableHost;
  private readonly conflict: ConflictMode;
  private readonly destinations: readonly number[];
  private readonly assigned: ReadonlySet<number>;
  private writer: VirtualWriter | undefined = undefined;

  constructor(site: Site, write: Write, table: VirtualTable, conflict: ConflictMode = "abort") {
    const { database, columns } = write.target;
    const { context, runtime } = site.compiler;
    this.shadows = shadowsOf(database.schema, table);
    // The module writes to their B-trees directly, so it would leave an index behind.
    for (const { name, indexes, clusteredIndex } of this.shadows) {
      const index = indexes.find((each: Index): boolean => each !== clusteredIndex);
      if (index === undefined) continue;
      throw new SqlError(`cannot change ${table.name} while its shadow table ${name} has the index ${index.name}`);
    }
    this.old = emptyHolder(columns.length);
    this.row = emptyHolder(columns.length);
    this.site = site;
    this.definition = definitionOf(context, database, table);
    this.host = runtime.own(new TableHost(context, runtime, database, table.name));
    this.conflict = conflict;
    this.destinations = write.kind === "insert" ? write.destinations : write.kind === "update" ? write.set.columns : [];
    this.assigned = new Set(this.destinations);
    site.shared.databases.add(database.index);
  }

  /** The step that runs `changeRows`, which calls the other methods, and then lets the module finish. */
  step(changeRows: Step): Step {
    const runPaced = (): Work => this.finishing(paced(changeRows));
    return { run: (): void => withoutPausing(runPaced()), runPaced, atomic: false };
  }

  private *finishing(changeRows: Work): Work {
    this.writer = undefined;
    try {
      yield* changeRows;
    } catch (error) {
      if (isKept(error)) this.finish();
      throw error;
    }
    this.finish();
  }

  insert(values: readonly Evaluator[]): void {
    const { row, site } = this;
    row.values.fill(null);
    const given = this.assign(values, null);
    const rowid = given === null ? null : requireRowid(given);
    try {
      site.compiler.runtime.session.counters.lastInsertRowid = this.open().insert(rowid, row.values, this.conflict);
      site.changes++;
    } catch (error) {
      this.resolveConflict(error);
    }
    site.counted++;
    if (site.returning !== undefined) site.returning.add(this.asGiven(rowid));
  }

  load(): boolean {
    return true;
  }

  update(values: readonly Evaluator[]): boolean {
    const { old, row } = this;
    for (let column = 0; column < row.values.length; column++) row.values[column] = old.values[column];
    const rowid = this.assign(values, old.rowid);
    try {
      this.open().update(old.rowid as Integer, rowid, row.values, this.conflict, this.assigned);
      this.site.changes++;
    } catch (error) {
      this.resolveConflict(error);
    }
    return true;
  }

  delete(): void {
    this.open().delete(this.old.rowid as Integer);
    this.site.changes++;
  }

  private open(): VirtualWriter {
    charge(STEPS.writtenRow);
    this.writer ??= this.definition.openWriter?.(this.host);
    if (this.writer === undefined) throw new SqlError(`table ${this.definition.name} may not be modified`);
    return this.writer;
  }

  private finish(): void {
    const { writer } = this;
    this.writer = undefined;
    writer?.finish?.();
    this.site.compiler.runtime.session.counters.totalChanges += writer?.extraChanges ?? 0;
  }

  /** Returns the rowid that was given, or else `otherwise`. */
  private assign(values: readonly Evaluator[], otherwise: Value): Value {
    const { destinations, row } = this;
    let rowid = otherwise;
    for (let at = 0; at < destinations.length; at++) {
      const value = values[at]();
      if (destinations[at] >= 0) row.values[destinations[at]] = value;
      else if (destinations[at] === ROWID) rowid = value;
    }
    return rowid;
  }

  /** As in SQLite, RETURNING sees what the statement gave, and not what the module has made of it. */
  private asGiven(rowid: Integer | null): RowHolder {
    const { columns } = this.definition;
    const values = this.row.values.map((value: Value, at: number) =>
      applyAffinity(value, columns[at].affinity ?? "blob"),
    );
    return { values, rowid: rowid ?? -1 };
  }

  private resolveConflict(error: unknown): void {
    if (!(error instanceof SqlError) || !error.code.startsWith("SQLITE_CONSTRAINT")) throw error;
    const { conflict } = this;
    if (conflict === "ignore") return;
    throw new ConstraintError(error.message, error.code, conflict === "replace" ? "abort" : conflict);
  }
}

/** Whether the changes made so far outlast the error. */
function isKept(error: unknown): boolean {
  return error instanceof Raise
    ? error.action === "fail" || error.action === "ignore"
    : failureAction(error) === "fail";
}
