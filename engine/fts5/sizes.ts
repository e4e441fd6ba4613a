// How many tokens there are: `%_docsize` has a varint for each column of a row, and one block of `%_data` has the number
// of rows and the sum for each column.

import type { TableCursor } from "../btree/table-cursor.ts";
import { readVarint, skipVarint } from "../bytes/varint.ts";
import { toInteger } from "../values/convert.ts";
import { TextView } from "../values/text-view.ts";
import type { Integer } from "../values/value.ts";
import type { VirtualHost } from "../virtual/module.ts";
import { ByteList } from "./bytes.ts";
import { damaged } from "./damage.ts";
import { type Blocks, TOTALS_ID, VarintReader } from "./index/blocks.ts";

/** The number of rows, and then the number of tokens in each column. */
export type Totals = number[];

export function readTotals(blocks: Blocks, columnCount: number): Totals {
  const reader = new VarintReader(blocks.read(TOTALS_ID));
  const totals: Totals = [];
  while (totals.length <= columnCount) totals.push(reader.done ? 0 : Number(reader.integer()));
  return totals;
}

export function writeTotals(blocks: Blocks, totals: Totals): void {
  blocks.write(TOTALS_ID, encodeSizes(totals));
}

const encoded = new ByteList();

/** The bytes last until the next call. */
function encodeSizes(sizes: readonly number[]): Uint8Array {
  encoded.length = 0;
  for (const size of sizes) encoded.varint(size);
  return encoded.view();
}

/** The table `%_docsize`. */
export class RowSizes {
  private readonly host: VirtualHost;
  private readonly view: TextView = new TextView();
  private opened: TableCursor | undefined = undefined;

  constructor(host: VirtualHost) {
    this.host = host;
  }

  /** Fills in the size of each column, and returns their sum. */
  read(rowid: Integer, sizes: number[]): number {
    const { cursor, view } = this;
    if (!cursor.seek(rowid) || !cursor.locateBytes(1, view)) throw damaged();
    const { bytes, end } = view;
    let at = view.start;
    let sum = 0;
    for (let column = 0; column < sizes.length; column++) {
      if (at >= end) throw damaged();
      sum += sizes[column] = readVarint(bytes, at);
      at = skipVarint(bytes, at);
    }
    if (at !== end) throw damaged();
    return sum;
  }

  /** Only a `contentless_delete` table has an `origin` other than 0. */
  write(rowid: Integer, sizes: readonly number[], origin: number): void {
    const blob = encodeSizes(sizes);
    this.cursor.put(rowid, origin > 0 ? [null, blob, origin] : [null, blob]);
  }

  /** Returns the origin that the row had, or 0. */
  remove(rowid: Integer): number {
    const { cursor } = this;
    if (!cursor.seek(rowid)) return 0;
    const origin = Number(toInteger(cursor.column(2) ?? null));
    cursor.delete();
    return origin;
  }

  private get cursor(): TableCursor {
    this.opened ??= this.host.rows("docsize");
    return this.opened;
  }
}
