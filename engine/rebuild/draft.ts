import type { Rules } from "../access/rules.ts";
import type { StoredRules } from "../access/stored-rules.ts";
import type { Connection } from "../connection/connection.ts";
import { type CompileContext, MAIN } from "../resolve/context.ts";
import type { Table, Trigger } from "../schema/objects.ts";
import type { SearchDeclaration } from "../schema/search-sql.ts";
import { foldName } from "../syntax/quote.ts";
import type { Value } from "../values/value.ts";

/** Where the rows of a table come from. */
export interface Lineage {
  /** Equal for a table and its copies: the folded name that it had at the start, or a label if it came later. */
  readonly holds: string;
  /** For each folded column name, that of the column whose values it has, in the table that `holds` stands for. */
  readonly columns: ReadonlyMap<string, string>;
  readonly isNew: boolean;
  /** False for a new table until rows are copied into it or it is renamed. */
  readonly filled: boolean;
  /** Whether it has taken the place of the table whose rows it has. */
  readonly rebuilt: boolean;
  /** Folded: what it was called before it was last renamed. */
  readonly formerName?: string;
  /** By folded name, for a new table that has had a copy, until its rules have followed that. */
  readonly flows?: ReadonlyMap<string, Flow> | undefined;
  /** The rules that the transaction has stated for a new table, as `noteStated` words them. */
  readonly stated?: readonly string[] | undefined;
}

/** What has gone into one column of a new table. */
export interface Flow {
  /** The `columnKey` of each column that was read. */
  readonly origins: readonly string[];
  /** Whether it is one column's values, unchanged. */
  readonly isPlain: boolean;
  /** Whether anything else may have gone in too, as through a subquery. */
  readonly isOpaque: boolean;
}

/** A dropped table, until the rules have followed its columns into the next one of its name. */
export interface Predecessor {
  readonly table: Table;
  readonly lineage: Lineage;
  /** Just before the drop. */
  readonly context: CompileContext;
  /** The rules as the drop left them. */
  readonly left: StoredRules;
  /** The functions and views that have been created since, each as its kind and its folded name. */
  readonly restated: readonly string[];
}

/** Something that reads a column whose values a rebuild has moved. Unless it is stated again, the commit is refused. */
export interface Suspect {
  readonly kind: "policy" | "function" | "view";
  readonly name: string;
  readonly table?: string;
  readonly reads: string;
}

/** What a dropped table or view of `main` leaves for the next one of its name. */
export interface Vacancy {
  readonly name: string;
  readonly kind: "table" | "view";
  readonly holds: string;
  /** The AUTOINCREMENT counter, until it has been handed on. */
  readonly counter: Value | undefined;
  readonly indexes: readonly string[];
  readonly taken: boolean;
}

/** A trigger that went with its table, and that the script has not dropped or replaced by name. */
export interface CarriedTrigger {
  readonly trigger: Trigger;
  readonly temporary: boolean;
  /** Whether it is back in the schema. */
  readonly awake: boolean;
}

/** A search index that went with its table, and that the script has not dropped or replaced by name. */
export interface CarriedSearch {
  readonly declaration: SearchDeclaration;
  /** For each of its columns, what `Lineage.columns` said of it. */
  readonly origins: readonly (string | undefined)[];
  readonly heir: string;
  /** Whether it is back in the schema. */
  readonly awake: boolean;
}

/** What the guard knows of the open transaction. It never changes, so that a savepoint can keep it. */
export interface RebuildDraft {
  /** Before the first change to the schema. */
  readonly first: CompileContext;
  readonly firstRules: Rules | undefined;
  /** By `placeOf`. A table that is not here is as it was at the start. */
  readonly lineages: ReadonlyMap<string, Lineage>;
  /** These four are by folded name. */
  readonly vacancies: ReadonlyMap<string, Vacancy>;
  readonly triggers: ReadonlyMap<string, CarriedTrigger>;
  readonly searches: ReadonlyMap<string, CarriedSearch>;
  readonly predecessors: ReadonlyMap<string, Predecessor>;
  readonly suspects: readonly Suspect[];
  /** Foreign keys are checked before the commit, and not by each statement. */
  readonly postponesKeys: boolean;
  /** `PRAGMA foreign_keys = OFF` has come inside the transaction. */
  readonly suspendsKeys: boolean;
  /** The folded names of the tables whose foreign keys, in either direction, are yet to be checked. */
  readonly unchecked: ReadonlySet<string>;
  /** Views, triggers and policies may have been broken without a statement failing for it. */
  readonly mustCompile: boolean;
  /** Each ordinary drop that reached rows of a child: the folded name of the parent, and what the child `holds`. */
  readonly cascades: readonly { readonly parent: string; readonly child: string }[];
  readonly tablesCreated: number;
  readonly warnings: readonly string[];
}

export function beginDraft(connection: Connection): RebuildDraft {
  return {
    first: connection.environment(),
    firstRules: connection.rules?.rules,
    lineages: new Map(),
    vacancies: new Map(),
    triggers: new Map(),
    searches: new Map(),
    predecessors: new Map(),
    suspects: [],
    postponesKeys: false,
    suspendsKeys: false,
    unchecked: new Set(),
    mustCompile: false,
    cascades: [],
    tablesCreated: 0,
    warnings: [],
  };
}

function placeOf(database: number, name: string): string {
  return `${database} ${foldName(name)}`;
}

export function lineageOf(draft: RebuildDraft, database: number, table: Table): Lineage {
  const known = draft.lineages.get(placeOf(database, table.name));
  if (known !== undefined) return known;
  const holds = database === MAIN ? foldName(table.name) : `\0${placeOf(database, table.name)}`;
  return { holds, columns: ownColumns(table), isNew: false, filled: true, rebuilt: false };
}

function ownColumns({ columns }: Table): Map<string, string> {
  return new Map(columns.map(({ key }) => [key, key]));
}

export function withLineage(draft: RebuildDraft, database: number, name: string, lineage?: Lineage): RebuildDraft {
  return { ...draft, lineages: withEntry(draft.lineages, placeOf(database, name), lineage) };
}

export function withNewTable(draft: RebuildDraft, database: number, table: Table): RebuildDraft {
  const tablesCreated = draft.tablesCreated + 1;
  // No table's name has a NUL in it.
  const lineage = {
    holds: `\0${tablesCreated}`,
    columns: ownColumns(table),
    isNew: true,
    filled: false,
    rebuilt: false,
  };
  return withLineage({ ...draft, tablesCreated }, database, table.name, lineage);
}

export function withUnchecked(draft: RebuildDraft, names: readonly string[]): RebuildDraft {
  const added = names.map(foldName).filter((key) => !draft.unchecked.has(key));
  return added.length === 0 ? draft : { ...draft, unchecked: new Set([...draft.unchecked, ...added]) };
}

export function withWarnings(draft: RebuildDraft, warnings: readonly string[]): RebuildDraft {
  return warnings.length === 0 ? draft : { ...draft, warnings: [...draft.warnings, ...warnings] };
}

/** A copy of the map in which the key has this value, or none. */
export function withEntry<Item>(
  map: ReadonlyMap<string, Item>,
  key: string,
  value: Item | undefined,
): Map<string, Item> {
  const copy = new Map(map);
  if (value === undefined) copy.delete(key);
  else copy.set(key, value);
  return copy;
}
