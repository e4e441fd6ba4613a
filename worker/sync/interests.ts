import { SqlError } from "../../engine/errors.ts";
import type { Connection } from "../../engine/host.ts";
import { dependsOnCaller, type FilterInput, type Reach, valuesOf } from "../../engine/rules.ts";
import { type Footprint, NULL_TAG, TRUE_TAG, tagsOf } from "./footprint.ts";

/** A caller whose policy lets more values of a column through is taken to see them all. */
const MAX_VALUES = 2000;

/** A caller with more cues in one table is looked at for each commit to it. */
const MAX_CUES = 100;

/** A tag in a column of a commit's footprint. */
export type Cue = readonly [column: number, tag: number];

type Asked = Extract<Reach, { readonly query: unknown }>;

/**
 * Tells whether a commit may concern one caller. It may say yes in vain, and never says no wrongly.
 *
 * It asks the database for such things as the caller's lists when it first needs them, and remembers the answers. They may
 * come from any version, as long as `changesVerdicts` says no to every commit between that version and the one in question.
 */
export class Interests {
  readonly #connect: () => Connection | undefined;
  /** Null where the values are too many, or cannot be had. */
  readonly #tags: Map<Asked, ReadonlySet<number> | null> = new Map();

  /** `connect` gives a connection with the caller's claims, or nothing while the server has no time to spare. */
  constructor(connect: () => Connection | undefined) {
    this.#connect = connect;
  }

  /** Whether a changed row may lie within the reach, before the commit or after it. */
  touches(reach: Reach, footprint: Footprint | undefined): boolean {
    if (footprint === undefined) return true;
    if ("parts" in reach) {
      const touchesPart = (part: Reach): boolean => this.touches(part, footprint);
      return reach.kind === "and" ? reach.parts.every(touchesPart) : reach.parts.some(touchesPart);
    }
    if (reach.kind === "if") return this.#tagsFor(reach)?.size !== 0;
    const changed = footprint.tags.find(([column]) => column === reach.column)?.[1];
    if (changed === undefined) return true;
    if (reach.kind !== "among") return changed.includes(reach.kind === "null" ? NULL_TAG : TRUE_TAG);
    const wanted = this.#tagsFor(reach);
    return wanted === null || changed.some((tag) => wanted.has(tag));
  }

  /** Whether a commit to a table that a policy reads may bring unchanged rows into view, or take them out. */
  changesVerdicts({ columns, reach }: FilterInput, footprint: Footprint | undefined): boolean {
    const editsWhatIsRead = footprint?.edited?.some((column) => columns.includes(column)) ?? true;
    return editsWhatIsRead && this.touches(reach, footprint);
  }

  /** A commit that touches the reach has at least one of these. Undefined if there is no short list. */
  cuesOf(reach: Reach): Cue[] | undefined {
    if ("parts" in reach) {
      const lists = reach.parts.map((part) => this.cuesOf(part));
      const known = lists.filter((cues) => cues !== undefined);
      if (reach.kind === "and") return lists[reach.parts.findIndex(dependsOnCaller)] ?? known[0];
      return known.length === lists.length && known.flat().length <= MAX_CUES ? known.flat() : undefined;
    }
    if (reach.kind === "if") return this.#tagsFor(reach)?.size === 0 ? [] : undefined;
    if (reach.kind !== "among") return [[reach.column, reach.kind === "null" ? NULL_TAG : TRUE_TAG]];
    const tags = this.#tagsFor(reach);
    return tags && tags.size <= MAX_CUES ? [...tags].map((tag) => [reach.column, tag]) : undefined;
  }

  forget(): void {
    this.#tags.clear();
  }

  #tagsFor(reach: Asked): ReadonlySet<number> | null {
    const known = this.#tags.get(reach);
    if (known !== undefined) return known;
    const connection = this.#connect();
    if (connection === undefined) return null;
    const tags = tagsIn(connection, reach);
    this.#tags.set(reach, tags);
    return tags;
  }
}

function tagsIn(connection: Connection, { query }: Asked): ReadonlySet<number> | null {
  try {
    const values = valuesOf(connection, query, MAX_VALUES);
    return values ? new Set(values.flatMap((value) => (value === null ? [] : tagsOf(value)))) : null;
  } catch (error) {
    if (error instanceof SqlError) return null;
    throw error;
  }
}
