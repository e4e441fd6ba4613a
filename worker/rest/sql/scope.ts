// A query becomes one SELECT, and each embedding a subquery in it, so a request has one snapshot and one budget.
// Every name in the SQL comes from the schema, and every text of the caller's is bound.

import { HttpError } from "../../http/errors.ts";
import {
  type Condition,
  type Embedding,
  type Field,
  type Filter,
  findEmbedding,
  type Query,
} from "../request/query.ts";
import type { Link } from "../schema/links.ts";
import { findRelationship } from "../schema/relationships.ts";
import type { Resource, ResourceColumn } from "../schema/resource.ts";
import type { VisibleSchema } from "../schema/visible-schema.ts";
import type { Bindings } from "./bindings.ts";
import { allOf, anyOf, type Clause, seeks } from "./clauses.ts";
import { filterSql } from "./filters.ts";
import { joined } from "./length.ts";
import { Searches } from "./search.ts";
import { jsonPlace } from "./terms.ts";
import { keySql } from "./time-key.ts";
import type { Narrowing, Range } from "./time-narrowing.ts";

/** How an embedded table hangs on the one round it. */
interface Join {
  readonly from: string;
  readonly conditions: readonly string[];
  readonly toMany: boolean;
}

/** One table of a request, with its filters and the tables embedded in it. */
export class Scope {
  readonly resource: Resource;
  readonly query: Query;
  readonly bindings: Bindings;
  /** RETURNING knows a table only by its own name, so the outermost has no other. */
  readonly #alias: string;
  readonly #join: Join;
  readonly #schema: VisibleSchema;
  #embedded: Map<Embedding, Scope> | undefined;
  #tests: Clause | undefined;
  #condition: string | undefined;

  constructor(
    schema: VisibleSchema,
    resource: Resource,
    query: Query,
    bindings: Bindings,
    alias?: string,
    join?: Join,
  ) {
    this.resource = resource;
    this.query = query;
    this.bindings = bindings;
    this.#schema = schema;
    this.#alias = alias ?? resource.sql;
    this.#join = join ?? { from: resource.sql, conditions: [], toMany: true };
  }

  get toMany(): boolean {
    return this.#join.toMany;
  }

  get searches(): Searches {
    return new Searches(this.#schema.schema, this);
  }

  /** Whether a field is the rank of a search. A column of that name comes first. */
  isRank({ column, path }: Field): boolean {
    return column === "rank" && path.length === 0 && !this.resource.find(column);
  }

  /** What a row must satisfy, or nothing. */
  get condition(): string {
    this.#condition ??= this.#narrowed(undefined, []);
    return this.#condition;
  }

  /** FROM and WHERE. */
  get rows(): string {
    return this.#rowsWhere(this.condition);
  }

  /** Where the filters confine a column of dates, if they do. */
  narrowing(column: ResourceColumn): Narrowing | undefined {
    return this.#allTests().narrowings?.get(this.qualified(column.sql));
  }

  /** As `rows`, with these ranges in place of the column's own narrowing. Without any, the column may hold anything. */
  rowsWithin(column: ResourceColumn, ranges: readonly Range[] | undefined, withNulls: boolean): string {
    const sql = this.qualified(column.sql);
    if (!ranges) return this.#rowsWhere(this.#narrowed(sql, []));
    const places = seeks(sql, { sought: ranges, doubtful: [] }, this.bindings);
    return this.#rowsWhere(this.#narrowed(sql, [withNulls ? [`${sql} IS NULL`, ...places] : places]));
  }

  /** LIMIT and OFFSET, if the query has either. */
  window(): string {
    const { limit, offset } = this.query;
    if (limit === undefined && offset === 0) return "";
    return ` LIMIT ${this.bindings.bind(limit ?? -1)} OFFSET ${this.bindings.bind(offset)}`;
  }

  /** Takes a quoted name. */
  qualified(column: string): string {
    return `${this.#alias}.${column}`;
  }

  /** What a field sorts by. */
  sortable(field: Field): string {
    if (this.isRank(field)) return this.searches.rank();
    const { column, path } = field;
    const { sql: name, time } = this.resource.column(column);
    const sql = this.qualified(name);
    if (path.length > 0) return jsonPlace(sql, path, this.bindings).value;
    return time ? keySql(sql, time, this.bindings) : sql;
  }

  embedded(embedding: Embedding): Scope {
    this.#embedded ??= new Map();
    const scope = this.#embedded.get(embedding) ?? this.#embed(embedding, this.#embedded.size);
    this.#embedded.set(embedding, scope);
    return scope;
  }

  #embed(embedding: Embedding, position: number): Scope {
    const relationship = findRelationship(this.#schema, this.resource, embedding);
    const { target, link, toMany } = relationship;
    // Longer than every alias round it, and so unlike them all.
    const stem = `${this.#alias.slice(0, -1)}.${position}`;
    const [alias, junction] = [`${stem}"`, `${stem} junction"`];
    let from = `${target.sql} AS ${alias}`;
    let conditions: string[];
    if (relationship.kind === "junction") {
      from = `${link.child.sql} AS ${junction}, ${from}`;
      conditions = [...linkSql(link, junction, this.#alias), ...linkSql(relationship.onward, junction, alias)];
    } else {
      conditions =
        relationship.kind === "parent" ? linkSql(link, this.#alias, alias) : linkSql(link, alias, this.#alias);
    }
    return new Scope(this.#schema, target, embedding.query, this.bindings, alias, { from, conditions, toMany });
  }

  #exists(): string {
    return `EXISTS (SELECT 1 ${this.rows}${this.window()})`;
  }

  #rowsWhere(condition: string): string {
    return condition === "" ? `FROM ${this.#join.from}` : `FROM ${this.#join.from} WHERE ${condition}`;
  }

  #allTests(): Clause {
    if (this.#tests) return this.#tests;
    const { conditions, select } = this.query;
    const parts = this.#join.conditions.map((sql): Clause => ({ sql }));
    for (const condition of conditions) parts.push(this.#clause(condition, true));
    for (const item of select) {
      if (item.kind === "embedding" && item.inner) parts.push({ sql: this.embedded(item).#exists() });
    }
    this.#tests = allOf(parts);
    return this.#tests;
  }

  /** The tests, after the narrowings of all columns but `except`. A row must also meet a condition of each of `more`. */
  #narrowed(except: string | undefined, more: readonly (readonly string[])[]): string {
    const { sql, narrowings = [] } = this.#allTests();
    const choices = [...more];
    for (const [column, narrowing] of narrowings) {
      if (column !== except) choices.push(seeks(column, narrowing, this.bindings));
    }
    const parts = choices.map((places) => `(${places.join(" OR ") || "0"})`);
    return joined(sql === "" ? parts : [...parts, sql], " AND ");
  }

  #clause(condition: Condition, isOutermost: boolean): Clause {
    if (condition.kind === "filter") return this.#filterClause(condition);
    const { kind, negated, conditions } = condition;
    const parts = conditions.map((inner) => this.#clause(inner, false));
    const { sql, narrowings } = kind === "or" ? anyOf(parts, isOutermost && !negated, this.bindings) : allOf(parts);
    return negated ? { sql: `NOT (${sql})` } : { sql: `(${sql})`, narrowings };
  }

  #filterClause(filter: Filter): Clause {
    const { field, test, negated } = filter;
    const embedding = findEmbedding(this.query, field.column);
    if (embedding && field.path.length === 0 && test.kind === "is" && test.state.endsWith("null")) {
      return { sql: ((test.state === "null") === negated ? "" : "NOT ") + this.embedded(embedding).#exists() };
    }
    if (embedding && !this.resource.find(field.column)) {
      throw new HttpError(400, "PGRST120", `"${field.column}" is embedded, so it takes only is.null and not.is.null.`, {
        hint: `To filter its rows, name a column: ${field.column}.column=operator.value.`,
      });
    }
    if (test.kind === "search") {
      if (field.path.length === 0) return { sql: `(${this.searches.filter(field.column, test, negated)})` };
      throw new HttpError(
        400,
        "PGRST127",
        "A search takes a whole column. Index a generated column that holds that place.",
      );
    }
    const column = this.resource.column(field.column);
    const subject = this.qualified(column.sql);
    const { sql, narrowing } = filterSql(
      subject,
      column,
      this.resource.table !== undefined,
      { ...filter, test },
      this.bindings,
    );
    return { sql, narrowings: narrowing && new Map([[subject, narrowing]]) };
  }
}

/** The parent is on the left, since a foreign key compares by the parent's collation. */
function linkSql({ childColumns, parentColumns }: Link, child: string, parent: string): string[] {
  return parentColumns.map((column, index) => `${parent}.${column.sql} = ${child}.${childColumns[index].sql}`);
}
