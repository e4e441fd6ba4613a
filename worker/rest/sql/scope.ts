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
import type { Resource } from "../schema/resource.ts";
import type { VisibleSchema } from "../schema/visible-schema.ts";
import type { Bindings } from "./bindings.ts";
import { filterSql } from "./filters.ts";
import { jsonPlace } from "./terms.ts";

/** How an embedded table hangs on the one round it. */
interface Join {
  readonly from: string;
  readonly conditions: readonly string[];
  readonly toMany: boolean;
}

/** A subquery is repeated for each use, so nesting can multiply the length of the SQL. */
const MAX_SQL_LENGTH = 1 << 20;

export function requireShortSql(length: number): void {
  if (length <= MAX_SQL_LENGTH) return;
  throw new HttpError(400, "over_limit", `The request would take more than ${MAX_SQL_LENGTH} characters of SQL.`, {
    hint: "Select, embed or filter less at a time.",
  });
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

  /** What a row must satisfy, or nothing. */
  get condition(): string {
    if (this.#condition !== undefined) return this.#condition;
    const { conditions, select } = this.query;
    const parts = [...this.#join.conditions, ...conditions.map((condition) => this.#conditionSql(condition))];
    for (const item of select) if (item.kind === "embedding" && item.inner) parts.push(this.embedded(item).#exists());
    this.#condition = joined(parts, " AND ");
    return this.#condition;
  }

  /** FROM and WHERE. */
  get rows(): string {
    const { condition } = this;
    return condition === "" ? `FROM ${this.#join.from}` : `FROM ${this.#join.from} WHERE ${condition}`;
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
  sortable({ column, path }: Field): string {
    const sql = this.qualified(this.resource.column(column).sql);
    return path.length === 0 ? sql : jsonPlace(sql, path, this.bindings).value;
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

  #conditionSql(condition: Condition): string {
    if (condition.kind === "filter") {
      const sql = this.#filterSql(condition);
      return condition.negated ? `NOT (${sql})` : sql;
    }
    const parts = condition.conditions.map((inner) => this.#conditionSql(inner));
    return `${condition.negated ? "NOT " : ""}(${joined(parts, condition.kind === "or" ? " OR " : " AND ")})`;
  }

  #filterSql(filter: Filter): string {
    const { field, test } = filter;
    const embedding = findEmbedding(this.query, field.column);
    if (embedding && field.path.length === 0 && test.kind === "is" && test.state.endsWith("null")) {
      return (test.state === "null" ? "NOT " : "") + this.embedded(embedding).#exists();
    }
    if (embedding && !this.resource.find(field.column)) {
      throw new HttpError(400, "PGRST120", `"${field.column}" is embedded, so it takes only is.null and not.is.null.`, {
        hint: `To filter its rows, name a column: ${field.column}.column=operator.value.`,
      });
    }
    const column = this.resource.column(field.column);
    return filterSql(this.qualified(column.sql), column, this.resource.table !== undefined, filter, this.bindings);
  }
}

export function joined(parts: readonly string[], separator: string): string {
  let length = 0;
  for (const part of parts) length += part.length;
  requireShortSql(length);
  return parts.join(separator);
}

/** The parent is on the left, since a foreign key compares by the parent's collation. */
function linkSql({ childColumns, parentColumns }: Link, child: string, parent: string): string[] {
  return parentColumns.map((column, index) => `${parent}.${column.sql} = ${child}.${childColumns[index].sql}`);
}
