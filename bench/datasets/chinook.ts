import { existsSync } from "node:fs";
import { DatabaseSync } from "node:sqlite";
import type { Call, Cell } from "../protocol.ts";
import { type Dataset, insertCalls } from "./dataset.ts";

/** From the top of the checkout. */
export const CHINOOK_PATH = "../shared/data/samples/chinook.sqlite";

const PARENTS_FIRST = [
  "Artist",
  "Album",
  "Genre",
  "MediaType",
  "Track",
  "Playlist",
  "PlaylistTrack",
  "Employee",
  "Customer",
  "Invoice",
  "InvoiceLine",
];

/** Luis Rocha's sample music shop, if its file is there. */
export function chinookDataset(): Dataset | undefined {
  const path = new URL(`../../${CHINOOK_PATH}`, import.meta.url);
  if (!existsSync(path)) return undefined;
  const file = new DatabaseSync(path, { readOnly: true });
  const rowsOf = (sql: string): Cell[][] => file.prepare(sql).all().map(Object.values);
  const schema = rowsOf("SELECT sql FROM sqlite_schema WHERE sql IS NOT NULL ORDER BY rowid").map(String);
  const inserts = PARENTS_FIRST.flatMap((table) => insertCalls(table, rowsOf(`SELECT * FROM ${table} ORDER BY rowid`)));
  file.close();
  return { name: "chinook", schema, transactions: (): Call[][] => [inserts] };
}
