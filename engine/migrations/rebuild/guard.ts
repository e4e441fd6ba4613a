import { foreignKeysTo } from "../../catalog/lookup.ts";
import type { Table } from "../../catalog/objects.ts";
import { parseBoolean } from "../../commands/pragma/definition.ts";
import { redirectMentions } from "../../commands/schema/alter/rename-table.ts";
import type { SchemaHost, SchemaStatement } from "../../commands/schema/host.ts";
import { isInternalName } from "../../commands/schema/names.ts";
import { qualifiedName } from "../../commands/schema/queries.ts";
import { runSchemaCommand } from "../../commands/schema/run.ts";
import type { Connection } from "../../connection/connection.ts";
import type { Execution } from "../../connection/execution.ts";
import type { PreparedStatement } from "../../connection/prepared-statement.ts";
import { MAIN, TEMP } from "../../resolve/context.ts";
import { findRelation } from "../../resolve/relations.ts";
import { statementScope } from "../../resolve/scope.ts";
import type * as ast from "../../syntax/ast.ts";
import type { ParsedStatement } from "../../syntax/parse.ts";
import { foldName, sameName } from "../../syntax/quote.ts";
import { findTable, firstRow, mainSchema, tablesOf } from "../queries.ts";
import { type Copy, lineageAfter, locateTable, mendedInsert, readCopy, withRowids } from "./copy.ts";
import {
  beginDraft,
  lineageOf,
  type RebuildDraft,
  withEntry,
  withLineage,
  withUnchecked,
  withWarnings,
} from "./draft.ts";
import { explainFailure } from "./explain.ts";
import { bequeath, current, handOnCounters, setAwake } from "./inheritance.ts";
import { followAlteration, followCreation, successorOf, takeVacancy } from "./lineage.ts";
import { faultOf, verifyForeignKeys, verifyPrograms } from "./verify.ts";
import { isWrite, type WriteStatement, writtenTables } from "./written-tables.ts";

/** A migration, whose whole text is known. */
export interface Script {
  /** Whether a later statement creates or drops an object of this name. */
  namesLater(kind: "trigger" | "index", name: string): boolean;
  /** Comes before each statement that may change the rows or the definition of a table of `main`. */
  beforeChange(draft: RebuildDraft, table: Table): void;
}

/** From now on, the connection's transactions cannot lose data by dropping a table and creating it again. */
export function guardRebuilds(connection: Connection): void {
  connection.rebuildGuard ??= new RebuildGuard(connection);
}

/**
 * Makes a script's own rebuild safe. It does nothing until a transaction changes the schema, and then:
 *
 * - DROP TABLE runs no foreign key action. From then on, keys are checked before the commit and not by each statement.
 * - `PRAGMA foreign_keys` works inside the transaction, and the keys are checked all the same.
 * - The next table of a dropped one's name gets its triggers and its counter, and no trigger fires on the copy.
 * - Views and triggers may be broken on the way, but not at the commit.
 */
export class RebuildGuard {
  private readonly connection: Connection;
  private readonly script: Script | undefined;
  /** Set while it runs statements of its own. */
  private busy = false;
  private hasSuspendedKeys = false;

  constructor(connection: Connection, script?: Script) {
    this.connection = connection;
    this.script = script;
  }

  /** Another text to compile in place of this statement's, if it is a copy that needs mending. */
  mend({ statement, start, end }: ParsedStatement, sql: string): string | undefined {
    this.applySettings();
    const copy = this.isActive ? this.copyIn(statement) : undefined;
    if (copy === undefined || statement.kind !== "insert") return undefined;
    const { database, relation } = copy.target;
    const isEmpty = this.quietly(
      () => !firstRow(this.connection, `SELECT 1 FROM ${qualifiedName(database, relation)}`),
    );
    const replaces = sameName(relation.name, this.lineageOfSource(copy).formerName ?? "") || this.isHeir(copy);
    return mendedInsert(copy, statement, sql.slice(start, end), isEmpty, replaces);
  }

  /** Whether `run` must start the statement. */
  watches(statement: ast.Statement): boolean {
    this.applySettings();
    if (this.busy) return false;
    if (isWrite(statement)) return this.isActive;
    if (statement.kind === "pragma") return sameName(statement.name.text, "foreign_keys");
    return statement.kind === "alterTable" || (statement.kind === "createIndex" && this.isActive);
  }

  run(prepared: PreparedStatement, start: () => Execution): Execution {
    const { statement } = prepared.parsed;
    if (statement.kind === "pragma") this.switchKeys(statement.value);
    if (isWrite(statement)) this.quietly(() => this.beforeWrite(statement));
    const copy = this.isActive ? this.copyIn(statement) : undefined;
    try {
      const execution = start();
      if (copy !== undefined) this.noteCopy(copy);
      return execution;
    } catch (error) {
      throw this.quietly(() => explainFailure(this.connection, error, prepared, copy));
    }
  }

  /** Carries out a schema command, inside its savepoint. */
  changeSchema(statement: SchemaStatement, host: SchemaHost): void {
    const { inTransaction, settings } = this.connection;
    // With foreign keys off and no transaction, the rest of a rebuild is out of sight, and a drop harms no child.
    if (this.busy || !(inTransaction || (statement.kind === "drop" && settings.foreignKeys))) {
      runSchemaCommand(statement, host);
      return;
    }
    this.connection.transaction.rebuild ??= beginDraft(host.context());
    this.quietly(() => this.follow(statement, host));
    if (!inTransaction) this.finish();
  }

  /** Completes the rebuilds and checks the result. If it throws, the transaction can still mend what is wrong. */
  finish(): RebuildDraft {
    return this.quietly(() => {
      const { connection } = this;
      this.settle(() => true, true);
      if (this.script !== undefined || this.draft.mustCompile) verifyPrograms(connection, this.draft, !!this.script);
      const warnings = [...this.lostIndexes(), ...verifyForeignKeys(connection, this.draft)];
      const finished = withWarnings(this.draft, warnings);
      connection.transaction.rebuild = undefined;
      this.applySettings();
      return finished;
    });
  }

  /** Leaves foreign keys their actions, and moves their checks to `finish`. */
  postponeKeyChecks(): void {
    const { counters } = this.connection;
    this.draft = { ...this.draft, postponesKeys: true };
    if (counters.deferredViolations !== 0 || counters.postponedViolations !== 0) {
      // No statement will count these down any more.
      this.leaveUnchecked(tablesOf(mainSchema(this.connection)));
      counters.deferredViolations = 0;
      counters.postponedViolations = 0;
    }
    this.applySettings();
  }

  private get isActive(): boolean {
    return !this.busy && this.connection.transaction.rebuild !== undefined;
  }

  private get draft(): RebuildDraft {
    return this.connection.transaction.rebuild ?? beginDraft(this.connection.environment());
  }

  private set draft(draft: RebuildDraft) {
    this.connection.transaction.rebuild = draft;
  }

  private quietly<Result>(work: () => Result): Result {
    const { busy } = this;
    this.busy = true;
    try {
      return work();
    } finally {
      this.busy = busy;
    }
  }

  /** The settings follow the draft, which a rollback may have changed. */
  private applySettings(): void {
    const { connection } = this;
    const draft = connection.transaction.rebuild;
    const [postponeForeignKeys, suspends] = [draft?.postponesKeys ?? false, draft?.suspendsKeys ?? false];
    if (connection.settings.postponeForeignKeys !== postponeForeignKeys)
      connection.changeSettings({ postponeForeignKeys });
    if (this.hasSuspendedKeys !== suspends) connection.changeSettings({ foreignKeys: !suspends });
    this.hasSuspendedKeys = suspends;
  }

  private switchKeys(value: string | undefined): void {
    const { inTransaction, settings, rights } = this.connection;
    const areOn = settings.foreignKeys || this.hasSuspendedKeys;
    if (value === undefined || !inTransaction || !areOn || rights !== undefined) return;
    const suspendsKeys = !parseBoolean(value);
    if (suspendsKeys === this.hasSuspendedKeys) return;
    this.draft = { ...this.draft, suspendsKeys };
    this.postponeKeyChecks();
  }

  private leaveUnchecked(tables: readonly Table[]): void {
    this.draft = withUnchecked(
      this.draft,
      tables.map(({ name }) => name),
    );
  }

  /** Only a table that this transaction has created can be the target of a copy. */
  private copyIn(statement: ast.Statement): Copy | undefined {
    if (statement.kind !== "insert" || statement.source?.cores[0].kind !== "select") return undefined;
    const context = this.connection.environment();
    const target = locateTable(context, statement.target);
    if (target === undefined || !lineageOf(this.draft, target.database.index, target.relation).isNew) return undefined;
    return readCopy(context, target, statement.columns, statement.source);
  }

  private lineageOfSource({ source }: Copy): ReturnType<typeof lineageOf> {
    return lineageOf(this.draft, source.database.index, source.relation);
  }

  /** Whether the copy brings a dropped table's rows back. */
  private isHeir(copy: Copy): boolean {
    const { rebuilt, holds } = lineageOf(this.draft, copy.target.database.index, copy.target.relation);
    return rebuilt && holds === this.lineageOfSource(copy).holds;
  }

  private noteCopy(copy: Copy): void {
    const { database, relation } = copy.target;
    this.draft = withLineage(this.draft, database.index, relation.name, lineageAfter(this.draft, copy));
  }

  private beforeWrite(statement: WriteStatement): void {
    const { connection, script } = this;
    if (this.draft.vacancies.size > 0) {
      const copy = this.copyIn(statement);
      const filling = copy && this.isHeir(copy) ? copy.target.relation.name : undefined;
      this.settle((table) => table.name !== filling && lineageOf(this.draft, MAIN, table).filled, false);
      this.draft = handOnCounters(connection, this.draft, (table) => table.name !== filling);
    }
    if (!this.draft.postponesKeys) return;
    const tables = writtenTables(connection.environment(), statement);
    for (const table of tables) script?.beforeChange(this.draft, table);
    this.leaveUnchecked(tables);
  }

  /**
   * Wakes the carried triggers of the tables that are ready for them, and takes the others out. Until `isFinal`, one
   * that is broken or is going to be replaced sleeps on, since the script cannot be counting on it.
   */
  private settle(isReady: (table: Table) => boolean, isFinal: boolean): void {
    const { connection, script } = this;
    for (const [key, carried] of this.draft.triggers) {
      const trigger = current(connection, carried);
      const relation = mainSchema(connection).relations.get(foldName(trigger.tableName));
      let awake = relation !== undefined && (relation.kind !== "table" || isReady(relation));
      if (awake && !carried.awake && !isFinal) {
        const fault = faultOf(connection.environment(), carried.temporary ? TEMP : MAIN, trigger, false);
        awake = fault === undefined && !script?.namesLater("trigger", trigger.name);
      }
      if (awake === carried.awake) continue;
      const changed = setAwake(connection, carried, awake);
      this.draft = { ...this.draft, triggers: withEntry(this.draft.triggers, key, changed) };
    }
    if (isFinal) this.draft = handOnCounters(connection, this.draft, isReady);
  }

  private follow(statement: SchemaStatement, host: SchemaHost): void {
    const before = host.context();
    if (statement.kind === "drop") {
      this.drop(statement, host);
    } else if (statement.kind === "alterTable") {
      this.alter(statement, host);
    } else if (
      statement.kind === "createTable" ||
      statement.kind === "createTableAs" ||
      statement.kind === "createView"
    ) {
      const numbered = statement.kind === "createTableAs" ? withRowids(before, statement) : undefined;
      runSchemaCommand(numbered ?? statement, { ...host, selectsRowids: numbered !== undefined });
      this.draft = followCreation(this.draft, statement, before, host.context(), this.script !== undefined);
    } else {
      if (statement.kind === "createTrigger") this.giveUpTrigger(statement.name.text);
      runSchemaCommand(statement, host);
    }
  }

  private alter(statement: ast.AlterTable, host: SchemaHost): void {
    // Carried triggers must be in the schema to follow a rename, and the counter must be in place to move with it.
    this.settle(() => true, false);
    this.draft = handOnCounters(this.connection, this.draft, () => true);
    const found = locateTable(host.context(), statement.table);
    const isMidway = this.script !== undefined || this.draft.vacancies.size > 0;
    if (found?.database.index === MAIN) this.script?.beforeChange(this.draft, found.relation);
    runSchemaCommand(statement, { ...host, forgivesBrokenPrograms: isMidway });
    if (found === undefined) return;
    const next = followAlteration(this.draft, found, statement.action, host.context());
    this.draft = { ...next, mustCompile: next.mustCompile || isMidway };
    const movesKeys = !["renameTable", "renameColumn", "dropColumn"].includes(statement.action.kind);
    const keysBefore = found.relation.foreignKeys.length;
    const keysAfter = findTable(mainSchema(this.connection), found.relation.name)?.foreignKeys.length ?? 0;
    const isRebuilt = statement.action.kind !== "addColumn" || keysAfter > keysBefore;
    if (this.draft.postponesKeys && movesKeys && isRebuilt) this.leaveUnchecked([found.relation]);
  }

  private drop(node: ast.Drop, host: SchemaHost): void {
    const name = node.name.text;
    if (node.object === "trigger") {
      if (!this.giveUpTrigger(name)) runSchemaCommand(node, host);
    } else if (node.object === "index") {
      this.dropIndex(node, host);
    } else {
      this.dropRelation(node, host);
    }
  }

  /** Returns whether a carried trigger had this name. */
  private giveUpTrigger(name: string): boolean {
    const carried = this.draft.triggers.get(foldName(name));
    if (carried?.awake) setAwake(this.connection, carried, false);
    if (carried) this.draft = { ...this.draft, triggers: withEntry(this.draft.triggers, foldName(name), undefined) };
    return carried !== undefined;
  }

  /** For its `turso` dialect, drizzle-kit drops every index of the new schema, also those that are yet to be made. */
  private dropIndex(node: ast.Drop, host: SchemaHost): void {
    const name = node.name.text;
    const index = mainSchema(this.connection).indexes.get(foldName(name));
    const comesBack = this.script?.namesLater("index", name) ?? false;
    const wentWithTable = [...this.draft.vacancies.values()].some(({ indexes }) =>
      indexes.some((other) => sameName(other, name)),
    );
    runSchemaCommand(comesBack || wentWithTable ? { ...node, ifExists: true } : node, host);
    if (index === undefined) return;
    if (index.unique && this.script !== undefined) this.leaveUnchecked([index.table]);
    if (!comesBack && !this.draft.first.databases[MAIN].schema.indexes.has(foldName(name))) {
      this.draft = withWarnings(this.draft, [`Index "${name}" on "${index.table.name}" is created and then dropped.`]);
    }
  }

  private dropRelation(node: ast.Drop, host: SchemaHost): void {
    const { connection } = this;
    const found = findRelation(statementScope(host.context()), node);
    const relation = found?.relation.kind === node.object ? found.relation : undefined;
    if (found === undefined || relation === undefined || isInternalName(relation.name)) {
      runSchemaCommand(node, host);
      return;
    }
    const { database } = found;
    let successor: Table | undefined;
    if (database.index === MAIN && relation.kind === "table") {
      successor = successorOf(this.draft, host.context(), relation);
      this.script?.beforeChange(this.draft, relation);
      if (connection.settings.foreignKeys && foreignKeysTo(database.schema, relation).length > 0)
        this.postponeKeyChecks();
      if (this.draft.postponesKeys) this.leaveUnchecked([relation]);
      if (successor !== undefined) redirectMentions(host, database, relation, successor.name);
    }
    if (database.index === MAIN) this.draft = bequeath(connection, this.draft, relation, (successor ?? relation).name);
    runSchemaCommand(node, host);
    this.draft = withLineage(this.draft, database.index, relation.name);
    if (successor !== undefined) this.draft = takeVacancy(this.draft, host.context(), foldName(successor.name));
  }

  private lostIndexes(): string[] {
    const present = mainSchema(this.connection).indexes;
    return [...this.draft.vacancies.values()].flatMap(({ name, indexes, taken }) =>
      indexes
        .filter((index) => taken && !present.has(foldName(index)))
        .map((index) => `Index "${index}" went with the old table "${name}", and the script does not create it again.`),
    );
  }
}
