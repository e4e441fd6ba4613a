import type { InsertWrite, UpdateWrite, Write } from "../../resolve/write-tree.ts";
import { ROWID } from "../../schema/objects.ts";
import type * as ast from "../../syntax/ast.ts";
import { applyAffinity } from "../../values/convert.ts";
import { type Affinity, type Evaluator, isInteger } from "../../values/value.ts";
import type { RowHolder } from "../rows.ts";
import type { Routine } from "./routine.ts";
import type { Deleter } from "./row-deleter.ts";
import type { Inserter } from "./row-inserter.ts";
import type { Updater } from "./row-updater.ts";
import { emptyHolder, type Site } from "./site.ts";
import { compileTriggers, fireAll } from "./triggers.ts";
import { requireRowid } from "./violations.ts";

/** Writes to a view, which only fire its INSTEAD OF triggers. A view's row is its own identity. */
export class ViewWriter implements Inserter, Updater, Deleter {
  readonly old: RowHolder;
  private readonly row: RowHolder;
  private readonly site: Site;
  private readonly routines: readonly Routine[];
  private readonly destinations: readonly number[];
  private readonly affinities: readonly Affinity[];

  constructor(site: Site, write: Write, conflict: ast.ConflictAction | undefined) {
    const { target, kind } = write;
    this.old = emptyHolder(target.columns.length);
    this.row = emptyHolder(target.columns.length);
    this.site = site;
    const keys = write.kind === "update" ? write.set.keys : undefined;
    this.routines = compileTriggers(site.shared, target, kind, conflict, keys).before;
    this.destinations = write.kind === "delete" ? [] : destinationsOf(write);
    this.affinities = target.columns.map(({ affinity }: { affinity: Affinity }): Affinity => affinity);
  }

  insert(values: readonly Evaluator[]): void {
    this.assign(values);
    const { row, affinities } = this;
    // The values keep their types, except that an integer in a REAL column reads as a real, as it does in a table.
    for (let column = 0; column < affinities.length; column++) {
      const value = row.values[column];
      if (affinities[column] === "real" && isInteger(value)) row.values[column] = applyAffinity(value, "real");
    }
    if (!fireAll(this.routines, undefined, this.row)) return;
    this.site.counted++;
    this.site.returning?.add(this.row);
  }

  load(): boolean {
    return true;
  }

  /** As in SQLite, NEW gets the columns' affinities here, though not in an INSERT. */
  update(values: readonly Evaluator[]): boolean {
    const { old, row, affinities } = this;
    for (let column = 0; column < affinities.length; column++) row.values[column] = old.values[column];
    this.assign(values);
    for (let column = 0; column < affinities.length; column++) {
      row.values[column] = applyAffinity(row.values[column], affinities[column]);
    }
    if (!fireAll(this.routines, old, row)) return false;
    this.site.returning?.add(row);
    return true;
  }

  delete(): void {
    if (fireAll(this.routines, this.old)) this.site.returning?.add(this.old);
  }

  private assign(values: readonly Evaluator[]): void {
    const { destinations, row } = this;
    for (let at = 0; at < destinations.length; at++) {
      const value = values[at]();
      if (destinations[at] >= 0) row.values[destinations[at]] = value;
      else if (destinations[at] === ROWID && value !== null) requireRowid(value);
    }
  }
}

function destinationsOf(write: InsertWrite | UpdateWrite): readonly number[] {
  return write.kind === "insert" ? write.destinations : write.set.columns;
}
