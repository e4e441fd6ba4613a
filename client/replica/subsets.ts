import type { Subsets } from "../../formats/sync/messages.ts";
import { fromAppValue, type InputValue } from "./app-values.ts";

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
