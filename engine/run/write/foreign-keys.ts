import { requireOpenToCaller } from "../../access/grants.ts";
import { MAIN, type NamedSchema } from "../../resolve/context.ts";
import { authorize, statementScope } from "../../resolve/scope.ts";
import { tableSource } from "../../resolve/source.ts";
import { childrenQuery, findLink, type Link, parentExists, requireLink } from "../../resolve/write-foreign-key.ts";
import { placeOf } from "../../resolve/write-target.ts";
import { foreignKeysTo } from "../../schema/lookup.ts";
import { type ForeignKey, ROWID, type Table } from "../../schema/objects.ts";
import { sameName } from "../../syntax/quote.ts";
import { BINARY } from "../../values/collation.ts";
import { compareValues } from "../../values/compare.ts";
import { exactInteger } from "../../values/convert.ts";
import type { RowHolder, Rows } from "../rows.ts";
import { needsParent, ParentProbe, valueAt } from "./parent-probe.ts";
import type { Routine } from "./routine.ts";
import { foreignKeyFailure } from "./session.ts";
import { emptyHolder, pointAt, type Site } from "./site.ts";
import { actionRoutine } from "./triggers.ts";
import { WaitingChildren } from "./waiting-children.ts";

/**
 * `lone insert` is a statement that adds one row and does nothing else, so it can fail at once and can mend no child.
 * `drop` is the implicit DELETE of DROP TABLE, which passes over keys that do not fit their parent.
 */
export type KeyEvent = "insert" | "lone insert" | "update" | "delete" | "drop";

interface AsChild {
  readonly key: ForeignKey;
  readonly columns: readonly number[];
  /** Absent if the parent is to count as empty. */
  readonly probe: ParentProbe | undefined;
  /** Set if the table is its own parent. */
  readonly self: Link | undefined;
  readonly waiting: WaitingChildren | undefined;
}

interface AsParent {
  readonly key: ForeignKey;
  readonly allChildren: Rows | undefined;
  readonly otherChildren: Rows | undefined;
}

interface Action {
  readonly routine: Routine;
  readonly restricts: boolean;
}

/**
 * Enforces the foreign keys from and to one table as SQLite does: it counts the violations that each row adds or
 * mends, and the statement or the transaction fails if any are left at its end.
 */
export class ForeignKeys {
  /** The columns that it reads. */
  readonly columns = new Set<number>();
  /** Set if a key leads from the table to itself, so that `add` must not find the row's old version. */
  selfReferencing = false;
  private readonly site: Site;
  private readonly failsAtOnce: boolean;
  private readonly asChild: AsChild[] = [];
  private readonly asParent: AsParent[] = [];
  private readonly actions: Action[] = [];
  private readonly parentRow: RowHolder = emptyHolder(0);

  private constructor(site: Site, failsAtOnce: boolean) {
    this.site = site;
    this.failsAtOnce = failsAtOnce;
  }

  /** Nothing if no key is affected. `changed` are the columns of an UPDATE. */
  static of(
    site: Site,
    database: NamedSchema,
    table: Table,
    event: KeyEvent,
    changed?: ReadonlySet<number>,
  ): ForeignKeys | undefined {
    const { foreignKeys, deferForeignKeys, postponeForeignKeys } = site.compiler.context.settings;
    if (!foreignKeys) return undefined;
    const affects = (key: ForeignKey): boolean =>
      changed === undefined || key.columns.some((column: number): boolean => changed.has(placeOf(table, column)));
    const incoming = foreignKeysTo(database.schema, table).filter((key: ForeignKey): boolean =>
      event === "lone insert"
        ? key.deferred || deferForeignKeys
        : changed === undefined || changesParentKey(table, key, changed),
    );
    if (incoming.length === 0 && !table.foreignKeys.some(affects)) return undefined;
    const keys = new ForeignKeys(site, event === "lone insert");
    if (postponeForeignKeys && database.index === MAIN) {
      for (const key of incoming) keys.addActionAlone(database, key, event);
      return keys;
    }
    for (const key of table.foreignKeys.toReversed()) {
      if (affects(key) || sameName(key.parent, table.name)) keys.addAsChild(database, key, event);
    }
    for (const key of incoming) keys.addAsParent(database, key, event);
    return keys;
  }

  get hasActions(): boolean {
    return this.actions.length > 0;
  }

  /** A trigger, a foreign key action or a user's function might change a parent table. */
  private get writesOneTable(): boolean {
    const { routines, compiler } = this.site.shared;
    return routines.size === 0 && !compiler.runtime.restarts.isForbidden;
  }

  private addAsChild(database: NamedSchema, key: ForeignKey, event: KeyEvent): void {
    const link = event === "drop" ? findLink(database, key) : requireLink(database, key);
    if (link === undefined && parentExists(database, key)) return;
    const columns = link?.childColumns ?? key.columns.map((column: number): number => placeOf(key.child, column));
    const self = link?.parent === key.child ? link : undefined;
    const probe = link && this.mayRead(link) ? new ParentProbe(this.site.compiler, link) : undefined;
    this.selfReferencing ||= self !== undefined;
    for (const column of [...columns, ...(self?.parentColumns ?? [])]) this.columns.add(column);
    const { compiler, shared } = this.site;
    const mayWait = probe !== undefined && event === "insert" && self === undefined && compiler === shared.compiler;
    const waiting = mayWait
      ? new WaitingChildren(compiler.runtime, probe, columns, () => this.count(key, 1))
      : undefined;
    if (waiting !== undefined) shared.waitingChildren.push(waiting);
    this.asChild.push({ key, columns, probe, self, waiting });
  }

  private mayRead({ database, parent, parentColumns }: Link): boolean {
    const { context } = this.site.compiler;
    // Whether the key holds would tell of the parent's rows.
    requireOpenToCaller(context, { database, relation: parent });
    if (context.authorize === undefined) return true;
    return parentColumns.every((column: number): boolean => {
      const second = parent.columns[column === ROWID ? parent.rowidColumn : column].name;
      return authorize(statementScope(context), {
        action: "read",
        first: parent.name,
        second,
        database: database.name,
      });
    });
  }

  private addAsParent(database: NamedSchema, key: ForeignKey, event: KeyEvent): void {
    const link = event === "drop" ? findLink(database, key) : requireLink(database, key);
    if (link === undefined) return;
    const { compiler, shared } = this.site;
    const source = tableSource(database, link.parent);
    compiler.bindRow(source, this.parentRow);
    const children = (othersOnly: boolean): Rows =>
      compiler.query(childrenQuery(compiler.context, link, source, othersOnly));
    const inserts = event === "insert" || event === "lone insert";
    const allChildren = inserts || event === "update" ? children(false) : undefined;
    this.asParent.push({ key, allChildren, otherChildren: inserts ? undefined : children(true) });
    for (const column of source.used) this.columns.add(column);
    const action = event === "update" ? key.onUpdate : key.onDelete;
    if (inserts || action === "no action") return;
    const routine = actionRoutine(shared, link, event === "update" ? "update" : "delete");
    this.actions.push({ routine, restricts: action === "restrict" });
  }

  private addActionAlone(database: NamedSchema, key: ForeignKey, event: KeyEvent): void {
    const action = event === "update" ? key.onUpdate : key.onDelete;
    if ((event !== "update" && event !== "delete") || action === "no action" || action === "restrict") return;
    if (findLink(database, key) === undefined) return;
    this.addAsParent(database, key, event);
    this.asParent.pop();
  }

  /** For a row that is about to be stored. */
  add(row: RowHolder): void {
    const { asChild, asParent } = this;
    for (let at = 0; at < asChild.length; at++) {
      const { key, columns, probe, self, waiting } = asChild[at];
      if (!needsParent(row, columns) || (self !== undefined && refersToItself(self, row))) continue;
      if (waiting !== undefined && this.writesOneTable) waiting.add(row);
      else if (!probe?.finds(row)) this.count(key, 1);
    }
    for (let at = 0; at < asParent.length; at++) {
      const { key, allChildren } = asParent[at];
      if (this.isViolated(key)) this.count(key, -this.countChildren(allChildren, row));
    }
  }

  /** For a row that is about to be removed. */
  remove(row: RowHolder): void {
    // The row may be one of those that wait.
    this.site.shared.settleChildren();
    const { asChild, asParent } = this;
    for (let at = 0; at < asChild.length; at++) {
      const { key, columns, probe } = asChild[at];
      if (this.isViolated(key) && needsParent(row, columns) && !probe?.finds(row)) this.count(key, -1);
    }
    for (let at = 0; at < asParent.length; at++) {
      const { key, otherChildren } = asParent[at];
      this.count(key, this.countChildren(otherChildren, row));
    }
  }

  /** Runs ON DELETE or ON UPDATE, once the parent row has changed. */
  act(oldRow: RowHolder, newRow: RowHolder | undefined): void {
    for (let at = 0; at < this.actions.length; at++) {
      const { routine, restricts } = this.actions[at];
      if (!restricts || !this.site.compiler.runtime.session.deferForeignKeys) routine.fire(oldRow, newRow);
    }
  }

  private countChildren(children: Rows | undefined, parent: RowHolder): number {
    if (children === undefined) return 0;
    pointAt(this.parentRow, parent);
    let count = 0;
    for (children.open(); children.next(); ) count++;
    return count;
  }

  private isViolated(key: ForeignKey): boolean {
    const { counters } = this.site.compiler.runtime.session;
    const own = key.deferred ? counters.deferredViolations : this.site.shared.violations;
    return own !== 0 || counters.postponedViolations !== 0;
  }

  private count(key: ForeignKey, violations: number): void {
    const { counters, deferForeignKeys } = this.site.compiler.runtime.session;
    if (key.deferred) counters.deferredViolations += violations;
    else if (deferForeignKeys) counters.postponedViolations += violations;
    else if (this.failsAtOnce) throw foreignKeyFailure();
    else this.site.shared.violations += violations;
  }
}

/** Whether any of the columns is in a parent key, or in a key to another table. */
export function bindsOtherRows({ schema }: NamedSchema, table: Table, columns: ReadonlySet<number>): boolean {
  const leadsOut = (key: ForeignKey): boolean =>
    !sameName(key.parent, table.name) &&
    key.columns.some((column: number): boolean => columns.has(placeOf(table, column)));
  return (
    table.foreignKeys.some(leadsOut) ||
    foreignKeysTo(schema, table).some((key: ForeignKey): boolean => changesParentKey(table, key, columns))
  );
}

function changesParentKey(table: Table, { parentColumns }: ForeignKey, changed: ReadonlySet<number>): boolean {
  for (const column of changed) {
    const definition = table.columns[column === ROWID ? table.rowidColumn : column];
    if (definition === undefined) continue;
    const isNamed = parentColumns?.some((name: string): boolean => sameName(name, definition.name));
    if (isNamed ?? definition.primaryKeyPosition > 0) return true;
  }
  return false;
}

function refersToItself({ index, parentColumns, childColumns }: Link, row: RowHolder): boolean {
  if (index === undefined) return exactInteger(valueAt(row, childColumns[0])) === row.rowid;
  for (let at = 0; at < parentColumns.length; at++) {
    if (compareValues(valueAt(row, parentColumns[at]), valueAt(row, childColumns[at]), BINARY) !== 0) return false;
  }
  return true;
}
