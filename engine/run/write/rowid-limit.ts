// A new row's key is one more than the largest so far, so one caller's huge key would be everybody's problem.

import { notAuthorized } from "../../access/rights.ts";
import { storedRulesOf } from "../../access/stored-rules.ts";
import { foldName } from "../../syntax/quote.ts";
import type { Integer } from "../../values/value.ts";
import { RowidTree } from "./row-tree.ts";
import type { Site } from "./site.ts";
import type { TableWriter } from "./table-writer.ts";

/** Leaves as many keys again that JavaScript holds exactly. */
const EXACT_LIMIT = 2n ** 52n;
/** Leaves more keys than any table can use, and still takes 64-bit ids that were made elsewhere. */
const WIDE_LIMIT = 2n ** 63n - 2n ** 48n;

/** Throws if a rowid that a restricted caller has chosen would spoil the keys to come. The writer must be open. */
export function rowidTest(
  { compiler }: Site,
  { database, table, rows }: TableWriter,
): ((rowid: Integer) => void) | undefined {
  if (compiler.context.rights === undefined || !(rows instanceof RowidTree)) return undefined;
  const countsKeys = table.autoincrement || storedRulesOf(database.schema).tables.has(foldName(table.name));
  return (rowid: Integer): void => {
    if (rowid <= EXACT_LIMIT) return;
    const largest = rows.cursor.maxRowid() ?? 0;
    // A caller cannot creep up to this, so only an owner can have started the table on 64-bit keys.
    const limit = countsKeys && largest <= Number.MAX_SAFE_INTEGER ? EXACT_LIMIT : WIDE_LIMIT;
    const isCreeping = limit === EXACT_LIMIT && BigInt(rowid) - BigInt(largest) <= 1024n;
    if (rowid <= limit || rowid <= largest || isCreeping) return;
    throw notAuthorized(
      `only an owner may give ${table.name} a rowid above ${limit}, since later rows count on from it`,
    );
  };
}
