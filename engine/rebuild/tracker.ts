import { faultOf } from "../commands/schema/alter/views-and-triggers.ts";
import { runSchemaCommandPaced } from "../commands/schema/run.ts";
import type { Connection } from "../connection/connection.ts";
import type { Draft } from "../connection/participant.ts";
import type { SchemaHost } from "../connection/schema-host.ts";
import { withoutPausing } from "../pause.ts";
import { MAIN, TEMP } from "../resolve/context.ts";
import { tablesOf } from "../schema/lookup.ts";
import type { Table } from "../schema/objects.ts";
import { parseStored } from "../schema/stored-sql.ts";
import type * as ast from "../syntax/ast.ts";
import { foldName, quoteName } from "../syntax/quote.ts";
import { beginDraft, type RebuildDraft, withEntry, withUnchecked } from "./draft.ts";
import { current, handOnCounters, setAwake } from "./inheritance.ts";
import { wakeSearches } from "./search-indexes.ts";

/** A migration, whose whole text is known. */
export interface Script {
  /** Whether it comes with a list of its renames, so that any other column that it drops is meant to go. */
  readonly knowsRenames: boolean;
  /** Whether a later statement creates or drops an object of this name. For a table, only a drop counts. */
  namesLater(kind: "table" | "trigger" | "index", name: string): boolean;
  /** Comes before each statement that may change the rows or the definition of a table of `main`. */
  beforeChange(draft: RebuildDraft, table: Table): void;
}

/** Keeps a connection's settings, carried triggers and counters in step with the draft of its transaction. */
export class Tracker {
  readonly connection: Connection;
  readonly script: Script | undefined;
  /** Whether it has switched foreign keys off, and must switch them on again. */
  hasSuspendedKeys = false;
  private readonly kept: Draft<RebuildDraft>;

  constructor(connection: Connection, kept: Draft<RebuildDraft>, script: Script | undefined) {
    this.kept = kept;
    this.connection = connection;
    this.script = script;
  }

  get draft(): RebuildDraft {
    return this.kept.value ?? beginDraft(this.connection);
  }

  set draft(draft: RebuildDraft) {
    this.kept.value = draft;
  }

  /** It comes before each statement, since a rollback may have changed the draft. */
  applySettings(): void {
    const { connection } = this;
    const draft = this.kept.value;
    const postpones = draft?.postponesKeys ?? false;
    const suspends = draft?.suspendsKeys ?? false;
    if (connection.settings.postponeForeignKeys !== postpones) {
      connection.changeSettings({ postponeForeignKeys: postpones });
    }
    if (this.hasSuspendedKeys !== suspends) connection.changeSettings({ foreignKeys: !suspends });
    this.hasSuspendedKeys = suspends;
  }

  /** Leaves foreign keys their actions, and moves their checks to the commit. */
  postponeKeyChecks(): void {
    const { counters } = this.connection;
    this.draft = { ...this.draft, postponesKeys: true };
    if (counters.deferredViolations !== 0 || counters.postponedViolations !== 0) {
      // No statement will count these down any more.
      this.leaveUnchecked(tablesOf(this.connection.schema()));
      counters.deferredViolations = 0;
      counters.postponedViolations = 0;
    }
    this.applySettings();
  }

  leaveUnchecked(tables: readonly Table[]): void {
    const names = tables.map(({ name }) => name);
    this.draft = withUnchecked(this.draft, names);
  }

  /**
   * Wakes the carried triggers of the tables that are ready for them, and takes the others out. Until `isFinal`, one
   * that is broken or is going to be replaced sleeps on, since the script cannot be counting on it.
   */
  settleTriggers(isReady: (table: Table) => boolean, isFinal: boolean): void {
    const { connection, script } = this;
    for (const [key, carried] of this.draft.triggers) {
      const trigger = current(connection, carried);
      const relation = connection.schema().relations.get(foldName(trigger.tableName));
      let awake = relation !== undefined && (relation.kind !== "table" || isReady(relation));
      if (awake && !carried.awake && !isFinal) {
        const fault = faultOf(connection.environment(), carried.temporary ? TEMP : MAIN, trigger, false);
        awake = fault === undefined && !script?.namesLater("trigger", trigger.name);
      }
      if (awake === carried.awake) continue;
      const changed = setAwake(connection, carried, awake);
      this.draft = { ...this.draft, triggers: withEntry(this.draft.triggers, key, changed) };
    }
  }

  settleCounters(isReady: (table: Table) => boolean): void {
    this.draft = handOnCounters(this.connection, this.draft, isReady);
  }

  settleSearches(isFinal: boolean): void {
    if (this.draft.searches.size > 0) this.draft = wakeSearches(this.connection, this.draft, isFinal);
  }

  /** Returns whether a carried search index had this name. */
  giveUpSearch(name: string, host: SchemaHost): boolean {
    const key = foldName(name);
    const carried = this.draft.searches.get(key);
    if (carried === undefined) return false;
    if (carried.awake)
      withoutPausing(
        runSchemaCommandPaced(parseStored(`DROP INDEX IF EXISTS main.${quoteName(name)}`) as ast.Drop, host),
      );
    this.draft = { ...this.draft, searches: withEntry(this.draft.searches, key, undefined) };
    return true;
  }

  /** Returns whether a carried trigger had this name. */
  giveUpTrigger(name: string): boolean {
    const key = foldName(name);
    const carried = this.draft.triggers.get(key);
    if (carried === undefined) return false;
    if (carried.awake) setAwake(this.connection, carried, false);
    this.draft = { ...this.draft, triggers: withEntry(this.draft.triggers, key, undefined) };
    return true;
  }
}
