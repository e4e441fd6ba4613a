import type * as ast from "../syntax/ast.ts";
import { rowSource } from "./source.ts";
import type { AggregateCall, SortKey, Source, WindowCall } from "./tree.ts";

export interface OpenWindow {
  readonly partitionBy: readonly SortKey[];
  readonly orderBy: readonly SortKey[];
  readonly source: Source;
  readonly calls: WindowCall[];
}

/** Gathers the aggregates and window functions of one query while its clauses are resolved. */
export class Collector {
  readonly namedWindows: readonly ast.NamedWindow[];
  readonly calls: AggregateCall[] = [];
  readonly windows: OpenWindow[] = [];
  /** Stands for the current group. It is made with the first aggregate. */
  source: Source | undefined = undefined;
  allowsAggregate = true;
  allowsWindow = true;
  /** False in a clause that may name an aggregate but has no group to compute it from. */
  seesGroups = true;

  constructor(namedWindows: readonly ast.NamedWindow[] = []) {
    this.namedWindows = namedWindows;
  }

  groupSource(): Source {
    this.source ??= rowSource("", []);
    return this.source;
  }
}
