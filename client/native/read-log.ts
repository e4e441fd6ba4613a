// Turns the entries that the capturing triggers wrote into changed rows, in the order and with the depths that our own
// engine would report.
import type { SyncRow, SyncValue, TableShape } from "../../formats/sync/messages.ts";
import { valuesAt } from "../../formats/sync/table-rows.ts";
import type { CapturedRow } from "../replica/local-database.ts";

/** An entry is an event, the place of a table in the schema, the writer's `statement` and `stack`, and this many values. */
export const LOG_WIDTH = 12;
const HEAD_WIDTH = 4;

export const Event = {
  /** Further values of the entry before it. */
  more: 0,
  /** With the new row, with the old row and then the new, and with the old row. */
  inserted: 1,
  updated: 2,
  deleted: 3,
  /** A row is about to be inserted. The value says whether SQLite will choose its rowid. */
  numbering: 4,
  /** A row is about to be updated or deleted, unless a conflict or a trigger skips it. Its key follows a NULL. */
  opened: 5,
  /** An update assigns a column its old value. The row's key follows the column's place. */
  assigned: 6,
} as const;
export type Event = (typeof Event)[keyof typeof Event];

export interface LoggedRow extends Omit<CapturedRow, "statement"> {
  readonly statement: number;
}

interface Logged extends LoggedRow {
  depth: number;
}

export function readLog(entries: readonly SyncRow[], shapes: readonly TableShape[]): LoggedRow[] {
  const rows: Logged[] = [];
  const numbering = new Map<string, boolean>();
  const assigned = new Map<string, number[]>();
  /** For each row that is being changed, how many rows had been logged when that began. */
  const openings = new Map<string, number[]>();
  for (let at = 0; at < entries.length; ) {
    const [event, place, statement, stack] = entries[at] as [Event, number, number, string];
    const values: SyncValue[] = entries[at++].slice(HEAD_WIDTH);
    while (entries[at]?.[0] === Event.more) values.push(...entries[at++].slice(HEAD_WIDTH));
    const { name: table, columns, key } = shapes[place];
    const site = `${statement} ${stack} ${place}`;
    const nameOf = (keyValues: SyncRow): string =>
      site + JSON.stringify(keyValues.slice(0, Math.min(key.length, LOG_WIDTH - 1)));
    if (event === Event.numbering) numbering.set(site, values[0] === 1);
    else if (event === Event.opened) append(openings, nameOf(values.slice(1)), rows.length);
    else if (event === Event.assigned) append(assigned, nameOf(values.slice(1)), values[0] as number);
    else {
      const first = values.slice(0, columns.length);
      const common = { table, statement, depth: stack.split("<").length - 1 };
      if (event === Event.inserted) {
        rows.push({ ...common, before: null, after: first, isNumbered: numbering.get(site) === true, assigned: [] });
        continue;
      }
      const name = nameOf(valuesAt(first, key));
      const after = event === Event.updated ? values.slice(columns.length, 2 * columns.length) : null;
      const row = { ...common, before: first, after, isNumbered: false, assigned: assigned.get(name) ?? [] };
      assigned.delete(name);
      close(rows, row, openings.get(name)?.pop() ?? rows.length);
    }
  }
  return rows;
}

/**
 * Adds an updated or deleted row. SQLite runs a foreign key's actions before any AFTER trigger, so their changes lie
 * between the row's opening and the row. They belong after it, and one level deeper. The exception is a row that
 * UPDATE OR REPLACE deleted to make way: the action of an update never deletes.
 */
function close(rows: Logged[], row: Logged, opening: number): void {
  const isCascaded = ({ depth, after }: Logged): boolean =>
    depth === row.depth && (row.after === null || after !== null);
  let position = opening;
  while (position < rows.length && !isCascaded(rows[position])) position++;
  for (let at = position; at < rows.length; at++) rows[at].depth++;
  rows.splice(position, 0, row);
}

function append(lists: Map<string, number[]>, name: string, item: number): void {
  lists.set(name, [...(lists.get(name) ?? []), item]);
}
