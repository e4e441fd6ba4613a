import type {
  ColumnKey,
  CommonTableUse,
  Expr,
  Grouping,
  HeldValue,
  InList,
  InQuery,
  Limit,
  RecursionFrom,
  Rule,
  SortKey,
  Source,
  TableFrom,
  VirtualFrom,
  Window,
} from "../resolve/tree.ts";
import type { Index } from "../schema/objects.ts";
import type { Collation } from "../values/value.ts";
import type { ScanChoice } from "../virtual/scan.ts";

/** Puts sources on one row after another. Expressions above it read those rows where they lie. */
export type Plan =
  | { readonly kind: "once" }
  | Seek
  | Union
  | SubqueryScan
  | VirtualScan
  | VirtualUnion
  | RecursionFrom
  | { readonly kind: "filter"; readonly input: Plan; readonly conditions: readonly Expr[] }
  | { readonly kind: "hold"; readonly input: Plan; readonly values: readonly HeldValue[] }
  | Join
  | Hash
  | RightJoin
  | Group
  | { readonly kind: "count"; readonly from: TableFrom; readonly index: Index | undefined; readonly source: Source }
  | WindowStage;

/** Computes rows of values. */
export type QueryPlan =
  | { readonly kind: "project"; readonly input: Plan; readonly outputs: readonly Expr[] }
  | { readonly kind: "values"; readonly rows: readonly (readonly Expr[])[] }
  | Distinct
  | Order
  | { readonly kind: "limit"; readonly input: QueryPlan; readonly limit: Limit }
  | { readonly kind: "concat"; readonly inputs: readonly QueryPlan[] }
  | Merge
  | RecursivePlan;

export interface Equal {
  readonly kind: "equal";
  readonly value: Expr;
  readonly affinity: Rule["affinity"];
  /** IS rather than `=`. */
  readonly matchesNull: boolean;
}

/** The values that one column of a key takes. */
export type KeyMatch = Equal | InList | { readonly kind: "member"; readonly test: InQuery; readonly column: number };

export interface Bound {
  readonly value: Expr;
  readonly affinity: Rule["affinity"];
  readonly inclusive: boolean;
}

/** The texts that may match a LIKE or GLOB pattern, and all values of other types. */
export interface Prefix {
  readonly syntax: "like" | "glob";
  readonly pattern: Expr;
  readonly escape: string | undefined;
}

/** The leading columns of a key, and limits on the next one. Any limit leaves out NULL. */
export interface KeyRange {
  readonly equal: readonly KeyMatch[];
  readonly low: Bound | undefined;
  readonly high: Bound | undefined;
  readonly prefix: Prefix | undefined;
  readonly notNull: boolean;
}

/** Reads a range of a table or of an index, which may be all of it. */
export interface Seek {
  readonly kind: "seek";
  readonly from: TableFrom;
  /** Absent for the table in rowid order. */
  readonly index: Index | undefined;
  readonly range: KeyRange;
  readonly backwards: boolean;
  /** In the column after the equalities, NULL counts as the greatest value: for NULLS LAST and DESC NULLS FIRST. */
  readonly nullsHigh: boolean;
  readonly covering: boolean;
}

/** The rows that any of the seeks finds, each once. */
export interface Union {
  readonly kind: "union";
  readonly from: TableFrom;
  readonly branches: readonly Seek[];
  /** The rows come in the order of the table's own key, whatever found them. */
  readonly sorted?: boolean;
  /** For a policy with alternatives that ask only about the caller: when one of those holds, this seek runs instead. */
  readonly unless?: { readonly condition: Expr; readonly seek: Seek } | undefined;
}

/** The scan that a virtual table's module has chosen. */
export interface VirtualScan {
  readonly kind: "virtual";
  readonly from: VirtualFrom;
  readonly source: Source;
  readonly choice: ScanChoice;
  /** One for each constraint that the choice uses. */
  readonly values: readonly Expr[];
}

/** The rows of a virtual table that any of the branches finds, each once. */
export interface VirtualUnion {
  readonly kind: "virtualUnion";
  readonly source: Source;
  readonly branches: readonly Plan[];
}

export interface SubqueryScan {
  readonly kind: "subquery";
  readonly source: Source;
  readonly plan: QueryPlan;
  /** Set where the rows are computed once and kept; uses of one WITH table share them. */
  readonly kept: CommonTableUse | undefined;
  /** They read a row of an outer query, so they are kept only until their own query starts again. */
  readonly correlated: boolean;
  /** The rows may never end, so each is computed only when a reader reaches it. */
  readonly lazy?: boolean;
}

/** Runs `right` for each row of `left`. */
export interface Join {
  readonly kind: "join";
  readonly left: Plan;
  readonly right: Plan;
  /** For a LEFT JOIN, the sources that are NULL where `right` has no row. */
  readonly nullable: readonly Source[] | undefined;
  /** If this table proves to be empty, the rest of `left` need not be run. */
  readonly needsRowsOf?: TableFrom | undefined;
}

export interface HashKey extends Rule {
  readonly build: Expr;
  readonly probe: Expr;
  readonly matchesNull: boolean;
}

/** Reads `input` into memory once, then gives the rows whose keys equal the probes. */
export interface Hash {
  readonly kind: "hash";
  readonly input: Plan;
  readonly sources: readonly Source[];
  readonly keys: readonly HashKey[];
  /** As for a subquery. */
  readonly correlated: boolean;
}

/** A RIGHT or FULL JOIN: the matches in the order of `left`, then the rows of `right` that had none. */
export interface RightJoin {
  readonly kind: "rightJoin";
  readonly left: Plan;
  readonly leftSources: readonly Source[];
  /** Seeks the matches of a row of `left` in an index. `right` then holds its rows by their own keys. */
  readonly finder: Plan | undefined;
  readonly right: Hash;
  readonly conditions: readonly Expr[];
  readonly full: boolean;
}

export interface Group {
  readonly kind: "group";
  readonly input: Plan;
  readonly sources: readonly Source[];
  readonly grouping: Grouping;
  /** `first`: the input's order puts the minimum or maximum first. `stream`: a group's rows come together. */
  readonly method: "all" | "first" | "stream" | "hash";
}

export interface WindowStage {
  readonly kind: "window";
  readonly input: Plan;
  readonly sources: readonly Source[];
  readonly window: Window;
  readonly presorted: boolean;
}

/** Compares the first `collations.length` columns. */
export interface Distinct {
  readonly kind: "distinct";
  readonly input: QueryPlan;
  readonly collations: readonly Collation[];
  readonly adjacent: boolean;
}

/** A stable sort that passes on the first `width` columns. */
export interface Order {
  readonly kind: "order";
  readonly input: QueryPlan;
  readonly keys: readonly ColumnKey[];
  /** How many of the keys the input is already in order of. */
  readonly presorted: number;
  readonly width: number;
}

/** Both inputs are in ascending order of all their columns, and so is the result. */
export interface Merge {
  readonly kind: "merge";
  readonly operator: "UNION" | "INTERSECT" | "EXCEPT";
  readonly left: QueryPlan;
  readonly right: QueryPlan;
  readonly collations: readonly Collation[];
}

export interface RecursivePlan {
  readonly kind: "recursive";
  readonly initial: QueryPlan;
  readonly step: QueryPlan;
  readonly current: Source;
  readonly distinct: readonly Collation[] | undefined;
  readonly orderBy: readonly ColumnKey[];
}

/** The order in which a caller would like rows. */
export interface WantedOrder {
  readonly keys: readonly SortKey[];
  /** Equal keys need only come together. */
  readonly grouped: boolean;
  /** What it costs the caller, for each row, to do without. Sorting, if absent. */
  readonly rowCost: number | undefined;
}

export const WHOLE: KeyRange = { equal: [], low: undefined, high: undefined, prefix: undefined, notNull: false };

export function filtered(input: Plan, conditions: readonly Expr[]): Plan {
  return conditions.length === 0 ? input : { kind: "filter", input, conditions };
}
