import type { Random } from "../../support/random.ts";
import type { Value } from "../case.ts";
import { optional, type Sql, sql } from "../sql.ts";
import type { Flavor } from "./values.ts";

/** What the generator knows about the values of a column or an expression. */
export interface Traits {
  /** Values that compare equal are the same value, so it cannot matter which of them SQL picks. */
  readonly exact: boolean;
  readonly flavor: Flavor;
  /** The type and collation of the table column that it is. */
  readonly declared?: string;
}

export interface Expr extends Traits {
  readonly sql: Sql;
}

export interface Column extends Traits {
  name: string;
  /** It holds any one of several equal values, so it may only be read through `fold`. */
  readonly representative?: boolean;
  readonly generated?: boolean;
  readonly isRowid?: boolean;
}

/** The database that an object is in. */
export type Home = "main" | "temp" | "aux";

/** A table, a view or a common table expression. */
export interface Relation {
  name: string;
  readonly home?: Home;
  columns: Column[];
  /** About how many rows it has, or how many are visited to read it. */
  rows: number;
}

export interface Index {
  readonly name: string;
  /** Its keys and its condition, for a query that names the table's columns with a prefix. */
  readonly keys: readonly ((prefix: string) => Expr)[];
  readonly where?: (prefix: string) => Sql;
}

export interface Table extends Relation {
  readonly home: Home;
  readonly hasRowid: boolean;
  readonly strict: boolean;
  /** The primary key first, if there is one. */
  readonly uniqueKeys: Column[][];
  indexes: Index[];
  /** A write to it may set off triggers or foreign keys. */
  entangled: boolean;
  hasUniqueIndex?: boolean;
  /** When its TEMP triggers fire, such as `AFTER INSERT`. */
  tempTriggers?: readonly string[];
}

/** An R*Tree: an id, a minimum and a maximum for each dimension, and then any auxiliary columns. */
export interface Tree extends Relation {
  readonly home: Home;
  readonly dimensions: number;
}

/** An FTS5 table that keeps its own content. */
export interface TextIndex extends Relation {
  readonly home: Home;
  readonly detail: string;
}

/** The database of one case, as far as the generator keeps track of it. */
export class World {
  readonly tables: Table[] = [];
  readonly views: Relation[] = [];
  /** The views that have INSTEAD OF triggers. */
  readonly writableViews: Relation[] = [];
  readonly trees: Tree[] = [];
  readonly textIndexes: TextIndex[] = [];
  readonly random: Random;
  /** Large tables make deep trees and long sorts; small ones leave room for long joins. */
  readonly large: boolean;
  readonly spread: number;
  readonly recursiveTriggers: boolean;
  readonly caseSensitiveLike: boolean;
  /** Where new objects go, each as often as it is listed. */
  readonly homes: readonly Home[];
  private names = 0;

  constructor(random: Random) {
    this.random = random;
    this.large = random.chance(0.2);
    this.spread = this.large ? random.pick([5, 20, 60]) : random.pick([3, 5, 8]);
    this.recursiveTriggers = random.chance(0.3);
    this.caseSensitiveLike = random.chance(0.1);
    this.homes = random.chance(0.6) ? ["main"] : ["main", "main", "temp", "aux"];
  }

  newName(prefix: string): string {
    return `${prefix}${++this.names}`;
  }
}

/** What may be written at one place in a statement. */
export interface Scope {
  readonly world: World;
  readonly columns: readonly Expr[];
  /** The columns of the queries around this one. */
  readonly outer: readonly Expr[];
  /** What a FROM clause may name. */
  readonly relations: readonly Relation[];
  /** How many more levels of subqueries there may be. */
  readonly nesting: number;
  /** How many rows a query here may visit. */
  readonly budget: number;
  /**
   * It is in a view or a trigger, which outlives changes to the schema. So it names no index, and has no join in
   * parentheses, whose columns SQLite's ALTER TABLE cannot find.
   */
  readonly stored?: boolean;
  /** The definitions so far in the WINDOW clause of this SELECT. */
  readonly windows?: Sql[];
  /** Makes a value for each parameter so far. Absent where a statement can have none. */
  readonly parameters?: (() => Value)[];
}

export function statementScope(world: World, parameters?: (() => Value)[]): Scope {
  const relations = [...world.tables, ...world.tables, ...world.views, ...world.trees, ...world.textIndexes];
  const nesting = world.random.pick([0, 1, 1, 2]);
  return { world, columns: [], outer: [], relations, nesting, budget: world.large ? 20_000 : 4000, parameters };
}

/** What a view or a trigger in `home` may name. Only a temporary one reaches other databases. */
export function reachable<Each extends Relation>(home: Home, relations: readonly Each[]): Each[] {
  return relations.filter((relation) => home === "temp" || relation.home === home);
}

/** Names are unique across databases, so it is free to say which one is meant. */
export function spelled({ world, stored }: Scope, { name, home }: Relation): Sql {
  return home !== undefined && !stored && world.random.chance(0.15) ? sql`${optional(`${home}.`)}${name}` : name;
}

/** For a CHECK, a generated column or an index: the row's own columns, and no subquery. */
export function rowScope(world: World, columns: readonly Expr[]): Scope {
  return { world, columns, outer: [], relations: [], nesting: 0, budget: 0 };
}

export function isTable(relation: Relation): relation is Table {
  return "indexes" in relation;
}

export function reference(prefix: string, { name, exact, flavor, declared, representative }: Column): Expr {
  if (representative) return { sql: `fold(${prefix}${name})`, exact: true, flavor };
  return { sql: `${prefix}${name}`, exact, flavor, declared };
}

export function representativesOf(columns: readonly Column[]): number[] {
  return columns.flatMap((column, index) => (column.representative ? [index] : []));
}

export const ROWID: Column = { name: "rowid", exact: true, flavor: "integer", declared: "INTEGER", isRowid: true };

/** The columns that tell a table's rows apart. */
export function identityOf(table: Table): Column[] {
  return table.hasRowid ? [ROWID] : table.uniqueKeys[0];
}
