// Full-text filters, and the rank and the excerpts of the rows that they find.
import {
  createSearchIndexSql,
  findIn,
  type Schema,
  type TextOutline,
  textIndexesIn,
  textOutlineOf,
} from "../../../engine/schema.ts";
import { quoteName, sameName } from "../../../engine/sql-text.ts";
import { HttpError } from "../../http/errors.ts";
import type { Condition, Excerpt, Search } from "../request/query.ts";
import type { Resource } from "../schema/resource.ts";
import type { Bindings } from "./bindings.ts";
import { matchText } from "./match-text.ts";

/** What the searches of one table need of its scope. */
interface SearchScope {
  readonly resource: Resource;
  readonly bindings: Bindings;
  readonly query: { readonly conditions: readonly Condition[] };
  qualified(column: string): string;
}

interface Index extends TextOutline {
  readonly name: string;
}

/** One filter, as a query of one index. */
interface Match {
  readonly index: Index;
  /** Absent where the filter names the index, and so all its columns. */
  readonly column: string | undefined;
  readonly text: string | undefined;
  readonly isOpposite: boolean;
}

const EXCERPTS: Readonly<Record<Excerpt, string>> = { highlight: "'<b>', '</b>'", snippet: "'<b>', '</b>', '…', 24" };
/** The characters in about as many words as a snippet has. */
const UNMARKED_LENGTH = 150;
/** A name that no scope has, since an FTS5 table may be searched from a row of its own. */
const FOUND = '"\u0001found"';

export class Searches {
  readonly #schema: Schema;
  readonly #scope: SearchScope;

  constructor(schema: Schema, scope: SearchScope) {
    this.#schema = schema;
    this.#scope = scope;
  }

  /** As in Postgres, a NULL passes neither a search nor its negation. */
  filter(name: string, search: Search, negated: boolean): string {
    const { index, column, text, isOpposite } = this.#match(name, search);
    const test = `${this.#key(index)} ${isOpposite === negated ? "IN" : "NOT IN"}`;
    const sql = text === undefined ? `${Number(negated)}` : `${test} (SELECT rowid ${this.#rows(index, text)})`;
    return column === undefined ? sql : `iif(${this.#scope.qualified(quoteName(column))} ISNULL, NULL, 1) AND ${sql}`;
  }

  /** Lower is better. A row that only another filter let through has 0. */
  rank(name?: string): string {
    const ranks = this.#wanted(
      name ?? "rank",
      ({ column, index }) => !name || sameName(name, column ?? index.name),
    ).map(
      ([index, text]) =>
        // All matches are ranked in one search, which gathers the table's statistics only once. The + leaves the
        // planner no way to find a row's rank but by a hash table.
        `coalesce((WITH ${FOUND}(id, score) AS MATERIALIZED (SELECT rowid, rank ${this.#rows(index, text)}) ` +
        `SELECT score FROM ${FOUND} WHERE id = +${this.#key(index)}), 0.0)`,
    );
    return `(${ranks.join(" + ")})`;
  }

  /** In a row that only another filter let through, nothing is marked, and a snippet is the start of the column's value. */
  excerpt(name: string, kind: Excerpt): string {
    const placeIn = ({ names }: Index): number => names.findIndex((column) => sameName(column, name));
    const isWhole = ({ name: own }: Index): boolean => kind === "snippet" && sameName(own, name);
    const column = this.#indexes().some(isWhole) ? undefined : this.#scope.resource.column(name);
    const [[index, text]] = this.#wanted(`${name}.${kind}()`, ({ index }) => placeIn(index) >= 0 || isWhole(index));
    const call = `${kind}(${FOUND}.${quoteName(index.name)}, ${placeIn(index)}, ${EXCERPTS[kind]})`;
    const marked = `(SELECT ${call} ${this.#rows(index, text)} WHERE ${FOUND}.rowid = ${this.#key(index)})`;
    if (column === undefined) return marked;
    const value = this.#scope.qualified(quoteName(column.name));
    const start = `substr(${value}, 1, ${UNMARKED_LENGTH}) || iif(length(${value}) > ${UNMARKED_LENGTH}, '…', '')`;
    return `coalesce(${marked}, ${kind === "snippet" ? start : value})`;
  }

  #key({ key }: Index): string {
    return this.#scope.qualified(quoteName(key));
  }

  #rows({ name }: Index, text: string): string {
    return `FROM ${quoteName(name)}(${this.#scope.bindings.bindOnce(text)}) AS ${FOUND}`;
  }

  /** For each index, one query for all the words that the filters ask for. */
  #wanted(what: string, isChosen: (match: Match) => boolean): [Index, string][] {
    const byName = new Map<string, [Index, string]>();
    const visit = (condition: Condition, outside: boolean): void => {
      const negated = outside !== condition.negated;
      if (condition.kind !== "filter") for (const inner of condition.conditions) visit(inner, negated);
      else if (condition.test.kind === "search") {
        const match = this.#match(condition.field.column, condition.test);
        if (!isChosen(match)) return;
        const text = match.isOpposite === negated ? match.text : undefined;
        const earlier = byName.get(match.index.name)?.[1] ?? '""';
        byName.set(match.index.name, [match.index, text === undefined ? earlier : `${earlier} OR ${text}`]);
      }
    };
    for (const condition of this.#scope.query.conditions) visit(condition, false);
    if (byName.size > 0) return [...byName.values()];
    throw new HttpError(
      400,
      "42703",
      `"${what}" needs a full-text filter on "${this.#scope.resource.name}" that it fits.`,
      {
        hint: "Add one with fts, plfts, phfts or wfts.",
      },
    );
  }

  #match(name: string, { query }: Search): Match {
    const { resource } = this.#scope;
    const indexes = this.#indexes();
    const whole = resource.find(name) ? undefined : indexes.find((index) => sameName(index.name, name));
    const column = whole ? undefined : resource.column(name).name;
    const covers = ({ searchable, options }: Index): boolean =>
      searchable.some((own) => sameName(own, name)) &&
      (searchable.length === 1 || !options.some((option) => /^d\w*\s*=\s*\W?n/i.test(option)));
    // An index of trigrams finds parts of words, so one of words comes first.
    const fitting = indexes.filter(covers);
    const index = whole ?? fitting.find(({ options }) => !/trigram/i.test(options.join())) ?? fitting[0];
    if (index === undefined) throw noIndex(resource, column ?? name);
    const match = matchText(query);
    const only = column === undefined || index.searchable.length === 1 ? "" : `${quoteName(column)} : `;
    return { index, column, text: match && `${only}(${match.text})`, isOpposite: match?.isOpposite ?? false };
  }

  #indexes(): Index[] {
    const { name, table: own } = this.#scope.resource;
    const relation = own ?? findIn(this.#schema, name);
    const outline = relation?.kind === "virtual table" ? textOutlineOf(relation) : undefined;
    if (outline) return [{ ...outline, name, key: "rowid" }];
    const indexes = textIndexesIn(this.#schema).filter(({ table }) => table === own);
    return indexes.map((index) => ({ ...index, name: index.virtual.name }));
  }
}

function noIndex({ name, table }: Resource, column: string): HttpError {
  const problem = `No search index covers the column "${column}" of "${name}".`;
  if (table === undefined) {
    return new HttpError(400, "42883", problem, {
      hint: "Only a table can have one. Search the table, and embed the rest.",
    });
  }
  const sql = createSearchIndexSql({ name: `${name}_${column}_search`, columns: [column], options: [] }, name);
  return new HttpError(400, "42883", `${problem} An owner makes one with: ${sql}`, { hint: sql });
}
