// What one commit did to one table, in brief. It lets the server tell which devices the commit concerns without reading
// a row: under `owner = auth('sub')`, only those whose claim is among the values that the changed rows had in `owner`.
import type { RowHolder } from "../../engine/host.ts";
import { ROWID } from "../../engine/schema.ts";
import { beforeNul, identical, parseNumeric, toDouble, toText, type Value } from "../../engine/values.ts";

export interface Footprint {
  /** For some columns, by position: the tags of the values that the changed rows had there, before and after. */
  readonly tags: readonly (readonly [column: number, tags: readonly number[]])[];
  /** Present if the commit only updated rows: the positions of the columns that differ. */
  readonly edited?: readonly number[] | undefined;
}

/** A column with more is left out of the footprint, which then concerns every device. */
const MAX_TAGS = 200;
export const NULL_TAG = 0;
/** Every value but NULL and zero has this tag too. */
export const TRUE_TAG = 1;

/** Values that SQL may find equal, under any affinity and any built-in collation, have a tag in common. */
export function tagsOf(value: Value): number[] {
  if (value === null) return [NULL_TAG];
  if (value instanceof Uint8Array) return [hashOf(toText(value))];
  // As text, a real may be rounded to another number.
  const written = hashOf(coarseText(toText(value)));
  return typeof value === "string" ? [written] : [written, hashOf(`${toDouble(value)}`)];
}

function coarseText(whole: string): string {
  const text = beforeNul(whole);
  const number = parseNumeric(text);
  return number === undefined ? text.trimEnd().toLowerCase() : `${toDouble(number)}`;
}

/** FNV-1a, cut to 30 bits. A collision only makes a device look at a commit in vain. */
function hashOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return hash >>> 2;
}

type Row = Readonly<RowHolder>;

/** Gathers the footprint of an open transaction. */
export class FootprintDraft {
  readonly #columns: Map<number, { readonly tags: Set<number>; last: Value | undefined }>;
  #edited: Set<number> | undefined = new Set();

  constructor(columns: readonly number[]) {
    this.#columns = new Map(columns.map((column) => [column, { tags: new Set(), last: undefined }]));
  }

  add(before: Row | undefined, after: Row | undefined): void {
    if (before) this.#addValues(before);
    if (after) this.#addValues(after);
    if (!before || !after || before.rowid !== after.rowid) this.#edited = undefined;
    else if (this.#edited) {
      for (const [at, value] of after.values.entries()) if (!identical(value, before.values[at])) this.#edited.add(at);
    }
  }

  get footprint(): Footprint {
    const tags = [...this.#columns].map(([column, { tags }]) => [column, [...tags]] as const);
    return { tags, edited: this.#edited && [...this.#edited] };
  }

  #addValues({ rowid, values }: Row): void {
    for (const [column, seen] of this.#columns) {
      const value = column === ROWID ? rowid : (values[column] ?? null);
      if (value === seen.last) continue;
      seen.last = value;
      for (const tag of tagsOf(value)) seen.tags.add(tag);
      if (value !== null && value !== 0) seen.tags.add(TRUE_TAG);
      if (seen.tags.size > MAX_TAGS) this.#columns.delete(column);
    }
  }
}
