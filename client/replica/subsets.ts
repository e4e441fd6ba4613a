import type { Subsets, TableShape } from "../../formats/sync/messages.ts";
import { endOf, folded, nameOf, quoted, type Token, tokensOf } from "../../formats/sync/sql-text.ts";
import { fromAppValue, type InputValue } from "./app-values.ts";
import { columnCalled, type StoredSchema, tableCalled } from "./former-names.ts";
import { readsOf } from "./statement-text.ts";

/** The rows of one table that the device is to hold, among those that its token may see. */
export interface Subset {
  /** An SQL condition on a row, with a `?` for each of `params`. */
  readonly where: string;
  readonly params?: readonly InputValue[] | undefined;
}

/** By the table's name. A table that is not named is held whole. */
export type TableSubsets = Readonly<Record<string, Subset>>;

/** As they travel, or undefined if there are none. Only the server can check their SQL. */
export function subsetsToSend(subsets: TableSubsets = {}): Subsets | undefined {
  if (typeof subsets !== "object" || subsets === null || Array.isArray(subsets)) {
    throw new TypeError("subsets must be an object with a { where, params } for each table.");
  }
  const entries = Object.keys(subsets)
    .sort()
    .map((table) => {
      const { where, params = [] } = subsets[table] ?? {};
      if (typeof where !== "string" || !Array.isArray(params)) {
        throw new TypeError(`The subset of "${table}" needs a string in where, and may have an array in params.`);
      }
      const values = params.map((param, at) => {
        const value = fromAppValue(param);
        if (value === undefined)
          throw new TypeError(`Parameter ${at + 1} of the subset of "${table}" is no SQL value.`);
        return value;
      });
      return [table, { where, params: values }] as const;
    });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

/** The subsets under the names that their tables and columns have now, with a note for the app on each that differs. */
export function followRenames(
  given: Subsets | undefined,
  schema: StoredSchema,
): { subsets: Subsets | undefined; notes: string[] } {
  const notes: string[] = [];
  if (given === undefined || schema.formerNames === undefined) return { subsets: given, notes };
  const declared = Object.keys(given).map(folded);
  const entries = Object.entries(given).map(([name, subset]) => {
    const shape = tableCalled(schema, folded(name));
    if (shape === undefined) return [name, subset];
    const table = declared.includes(folded(shape.name)) ? name : shape.name;
    const where = withPresentNames(subset.where, shape, schema);
    if (table !== name || where !== subset.where) {
      notes.push(
        `The subset of "${name}" uses a name that a migration has changed. It goes on as ${table} WHERE ${where}.`,
      );
    }
    return [table, { ...subset, where }];
  });
  return { subsets: Object.fromEntries(entries), notes };
}

/** A name is replaced only if the condition's tables give it one meaning. */
function withPresentNames(where: string, own: TableShape, schema: StoredSchema): string {
  const tokens = tokensOf(where);
  const searched = readsOf(tokens, new Map()).tables;
  const shapes = [own, ...[...searched].flatMap((name) => tableCalled(schema, name) ?? [])];
  const presentName = (token: Token, next: string | undefined): string | undefined => {
    const name = nameOf(token);
    if (token.text[0] === "'" || next === "(") return undefined;
    const columns = next === "." ? [] : shapes.map((shape) => columnCalled(schema, shape, name));
    const table = next === "." || searched.has(name) ? tableCalled(schema, name) : undefined;
    const meanings = new Set([table, ...columns].flatMap((found) => found?.name ?? []));
    return meanings.size === 1 ? [...meanings].find((present) => folded(present) !== name) : undefined;
  };
  return tokens.reduceRight((text, token, at) => {
    const present = presentName(token, tokens[at + 1]?.word);
    return present === undefined ? text : text.slice(0, token.start) + quoted(present) + text.slice(endOf(token));
  }, where);
}
