import type { Guarding } from "../access/policy.ts";
import { SqlError } from "../errors.ts";
import type { Relation, View } from "../schema/objects.ts";
import type * as ast from "../syntax/ast.ts";
import { foldName } from "../syntax/quote.ts";
import type { Collector } from "./collector.ts";
import type { AuthorizerRequest, CompileContext, NamedSchema } from "./context.ts";
import type { Faults } from "./faults.ts";
import type { HeldValues } from "./held-values.ts";
import type { Typed } from "./source.ts";
import type { CommonTableUse, Query, Source } from "./tree.ts";

/** A name in the SQL text, and what it turned out to mean. */
export type Reference =
  | {
      readonly kind: "column";
      readonly name: ast.Name;
      readonly qualifier: ast.Name | undefined;
      readonly source: Source;
      /** Its declared position, also for an INTEGER PRIMARY KEY. ROWID only if it was called by a name of the rowid. */
      readonly column: number;
    }
  | { readonly kind: "relation"; readonly name: ast.Name; readonly database: NamedSchema; readonly relation: Relation }
  /** The `t` of `t.*`. */
  | { readonly kind: "qualifier"; readonly name: ast.Name; readonly source: Source }
  /** A double-quoted word that was taken as a string. */
  | { readonly kind: "string"; readonly name: ast.Name };

export type SchemaUse = "check" | "index" | "partial index" | "generated" | "default";

export interface StatementOptions {
  /** The SQL belongs to a view or trigger of this database, where its unqualified names are then looked up. */
  readonly home?: NamedSchema | undefined;
  /** That view's or trigger's name. */
  readonly through?: string | undefined;
  /** The caller's grants bind it all the same. */
  readonly asCaller?: boolean | undefined;
  /** Present in a policy, and in the views that a policy reads. */
  readonly guarding?: Guarding | undefined;
  /** RAISE is allowed. */
  readonly trigger?: boolean | undefined;
  /** SQL from a schema may use double-quoted strings whatever the settings say. This withdraws that. */
  readonly strictQuotes?: boolean | undefined;
  readonly observe?: ((reference: Reference) => void) | undefined;
  /** `observe` also hears of the `a` in `SELECT * … ORDER BY a`. SQLite overlooks it, and so cannot rename that column. */
  readonly observesOrder?: boolean | undefined;
}

/** One entry of a FROM clause as names see it: a source, or a join in parentheses. */
export interface Item {
  /** Folded. Empty for a subquery or a join without an alias. */
  readonly key: string;
  readonly source: Source | undefined;
  readonly nested: readonly Item[] | undefined;
  readonly join: ast.JoinKind | undefined;
  /** The folded names of its USING or NATURAL columns. */
  readonly using: readonly string[] | undefined;
}

export interface Alias {
  readonly key: string;
  readonly column: number;
  readonly value: Typed;
}

/** The names that one query brings into view. */
export interface Level {
  readonly parent: Level | undefined;
  readonly items: readonly Item[];
  readonly qualifiedOnly: boolean;
  /** Empty until the result columns have been resolved. */
  aliases: readonly Alias[];
  /** Present while the clauses are resolved that can share a value with a result column. */
  held?: HeldValues | undefined;
  readonly collector: Collector | undefined;
}

export interface CommonTable {
  readonly definition: ast.CommonTable;
  readonly siblings: CommonTables;
  readonly use: CommonTableUse;
  /** Kept for the next use, unless it reads a row of the query around it. */
  resolved: Query | undefined;
  /** While its own body is being resolved: what a reference to it is called. */
  fault: string | undefined;
  /** The references that may read `current` all the same. */
  recursion: { readonly references: ReadonlySet<ast.FromItem>; readonly current: Source } | undefined;
}

export interface CommonTables {
  readonly parent: CommonTables | undefined;
  readonly tables: Map<string, CommonTable>;
}

/** What the whole statement has expanded so far. */
export interface Expansion {
  depth: number;
  count: number;
  readonly openViews: View[];
  faults: Faults | undefined;
}

export interface Scope {
  readonly context: CompileContext;
  readonly options: StatementOptions;
  readonly observe: StatementOptions["observe"];
  readonly use: SchemaUse | undefined;
  readonly expansion: Expansion;
  readonly commonTables: CommonTables | undefined;
  readonly level: Level | undefined;
}

const NO_OPTIONS: StatementOptions = {};
const NO_ALIASES: readonly Alias[] = [];

export function statementScope(
  context: CompileContext,
  options: StatementOptions = NO_OPTIONS,
  use?: SchemaUse,
): Scope {
  const expansion: Expansion = { depth: 0, count: 0, openViews: [], faults: undefined };
  return { context, options, observe: options.observe, use, expansion, commonTables: undefined, level: undefined };
}

/** The same statement, with other names in view. */
export function rescope(scope: Scope, level: Level | undefined, commonTables: CommonTables | undefined): Scope {
  const { context, options, observe, use, expansion } = scope;
  return { context, options, observe, use, expansion, commonTables, level };
}

export function withItems(scope: Scope, items: readonly Item[], collector?: Collector): Scope & { level: Level } {
  const level: Level = { parent: scope.level, items, qualifiedOnly: false, aliases: NO_ALIASES, collector };
  return rescope(scope, level, scope.commonTables) as Scope & { level: Level };
}

export function sourceItem(source: Source): Item {
  return { key: foldName(source.name), source, nested: undefined, join: undefined, using: undefined };
}

/** Brings one row into view, such as NEW. */
export function withRow(scope: Scope, source: Source, options?: { readonly qualifiedOnly?: boolean }): Scope {
  const items = [sourceItem(source)];
  const qualifiedOnly = options?.qualifiedOnly ?? false;
  const level: Level = { parent: scope.level, items, qualifiedOnly, aliases: NO_ALIASES, collector: undefined };
  return rescope(scope, level, scope.commonTables);
}

export function withCommonTables(scope: Scope, clause: ast.With | undefined): Scope {
  if (clause === undefined) return scope;
  const siblings: CommonTables = { parent: scope.commonTables, tables: new Map() };
  for (const definition of clause.tables) {
    const key = foldName(definition.name.text);
    const use: CommonTableUse = { uses: 0, materialized: definition.materialized };
    siblings.tables.set(key, {
      definition,
      siblings,
      use,
      resolved: undefined,
      fault: undefined,
      recursion: undefined,
    });
  }
  return rescope(scope, scope.level, siblings);
}

/** Asks the authorizer, if there is one. False means that it wants the access ignored. */
export function authorize(scope: Scope, request: AuthorizerRequest): boolean {
  const ask = scope.context.authorize;
  if (ask === undefined) return true;
  const verdict = ask({ ...request, through: scope.options.through });
  if (verdict === "deny") throw new SqlError(denial(scope, request), "SQLITE_AUTH");
  return verdict === "allow";
}

function denial(scope: Scope, { action, first, second, database }: AuthorizerRequest): string {
  if (action === "function") return `not authorized to use function: ${second}`;
  if (action !== "read" || !second) return "not authorized";
  const prefix = scope.context.databases.length > 2 || database !== "main" ? `${database}.` : "";
  return `access to ${prefix}${first}.${second} is prohibited`;
}

export function nameError(message: string, place: ast.Span): SqlError {
  return new SqlError(message, "SQLITE_ERROR", place.start);
}
