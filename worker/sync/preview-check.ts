// A device's later writes name a row that its own run of a trigger has made. They reach that same row here only if
// the server's run has given it the same key.

import type { RowHolder } from "../../engine/host.ts";
import type { Table } from "../../engine/schema.ts";
import { successor } from "../../formats/sync/apply-change.ts";
import { type Layout, layoutOf, valueIn } from "../../formats/sync/layout.ts";
import type { Preview, PushedTransaction, TableShape } from "../../formats/sync/messages.ts";
import { type Cells, valuesAt } from "../../formats/sync/table-rows.ts";

type Row = Readonly<RowHolder>;

interface Tally {
  readonly preview: Preview;
  readonly table: string | undefined;
  /** For each of the preview's columns, its place in the table as it is now, or -1. */
  readonly places: readonly number[];
  readonly expected: ReadonlySet<string>;
  readonly seen: Set<string>;
  hasOthers: boolean;
}

/** A stored row that is as the device previewed it. */
interface Match {
  readonly tally: Tally;
  readonly text: string;
  readonly table: string;
  readonly key: Cells;
}

/** Compares what triggers and cascades do in one pushed transaction with what they did on its device. */
export class PreviewCheck {
  readonly #tallies: readonly Tally[];
  readonly #matches: Match[] = [];

  constructor({ previews, tables, newestId }: PushedTransaction, current: readonly TableShape[]) {
    this.#tallies = previews.map((preview) => {
      const made = tables[preview.table];
      const table = successor(made, current, newestId);
      const columns = table?.columns ?? [];
      const heirs = preview.columns.map((place) => successor(made.columns[place], columns, newestId));
      const places = heirs.map((heir) => (heir ? columns.indexOf(heir) : -1));
      const expected = new Set(preview.rows?.map((row) => JSON.stringify(row)));
      return { preview, table: table?.name, places, expected, seen: new Set(), hasOthers: false };
    });
  }

  /** Hears of a row that a trigger or a cascade has stored. */
  rowStored(table: Table, before: Row | undefined, after: Row): void {
    const tally = this.#tallies.find((each) => each.table === table.name && !each.preview.isOwn);
    const layout = tally && layoutOf(table);
    if (tally === undefined || layout === undefined) return;
    if (before && textOf(layout, before, layout.key) === textOf(layout, after, layout.key)) return;
    const text = textOf(layout, after, tally.places);
    if (!tally.expected.has(text)) {
      tally.hasOthers = true;
      return;
    }
    const values = layout.key.map((place) => valueIn(after, layout.positions[place]));
    this.#matches.push({ tally, text, table: table.name, key: { names: valuesAt(layout.names, layout.key), values } });
  }

  /**
   * Follows each change, once SQL may run again. A row that the caller cannot see counts as one that was not previewed,
   * whatever it holds. Otherwise a device could learn a hidden value by guessing it.
   */
  settle(isVisible: (table: string, key: Cells) => boolean): void {
    for (const { tally, text, table, key } of this.#matches.splice(0)) {
      if (isVisible(table, key)) tally.seen.add(text);
      else tally.hasOthers = true;
    }
  }

  /** Hears that an upsert has merged its row into one with another key. False if the device did not allow for that. */
  rowMergedElsewhere(table: string): boolean {
    const tally = this.#tallies.find((each) => each.table === table && each.preview.isOwn);
    if (tally) tally.hasOthers = true;
    return tally !== undefined;
  }

  /**
   * The places of the previews that did not come true. A key that the trigger itself states still names the right row
   * if nothing was made in its stead, as when `INSERT OR IGNORE` finds that row there.
   */
  strayed(): number[] {
    return this.#tallies.flatMap(({ preview: { rows, isNumbered, isOwn }, expected, seen, hasOthers }, at) => {
      const differs = isOwn ? hasOthers : seen.size < expected.size && (isNumbered || hasOthers);
      return rows === null || differs ? [at] : [];
    });
  }
}

function textOf({ positions }: Layout, row: Row, places: readonly number[]): string {
  return JSON.stringify(places.map((place) => (place < 0 ? null : valueIn(row, positions[place]))));
}
