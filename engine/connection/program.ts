import { type Work, withoutPausing } from "../pause.ts";
import type { ColumnOrigin } from "../resolve/tree.ts";
import type { Rows } from "../run/rows.ts";
import type { Runtime } from "../run/runtime.ts";
import type { WriteSession } from "../run/write/session.ts";
import type { Evaluator, Value } from "../values/value.ts";
import { type Environment, type Estimate, measureRows } from "./environment.ts";
import type { DatabaseList } from "./open-database.ts";

/** A plan is made again once a table is this many times larger or smaller than it supposed. */
const SIZE_DRIFT = 4;
/** Below this many rows, one plan is as good as another. */
const FEW_ROWS = 16;
const NONE: readonly never[] = [];

export interface ResultColumn {
  readonly name: string;
  readonly origin?: ColumnOrigin | undefined;
}

export interface ProgramParts {
  readonly runtime: Runtime<WriteSession>;
  readonly rows: Rows;
  readonly columns: readonly ResultColumn[];
  readonly readonly: boolean;
  /** Absent for a command, which looks at the schema only when it runs. */
  readonly environment?: Environment;
  readonly reads?: readonly number[];
  /** Present for INSERT, UPDATE and DELETE. */
  readonly writes?: readonly number[];
  readonly needsSavepoint?: boolean;
  readonly searches?: readonly number[] | undefined;
  readonly estimates?: readonly Estimate[];
}

/** A compiled statement. Any connection in its environment may run it, one at a time. */
export class Program {
  readonly runtime: Runtime<WriteSession>;
  readonly rows: Rows;
  readonly columns: readonly ResultColumn[];
  readonly readonly: boolean;
  readonly environment: Environment | undefined;
  readonly reads: readonly number[];
  readonly writes: readonly number[] | undefined;
  readonly needsSavepoint: boolean;
  readonly searches: readonly number[] | undefined;
  busy = false;
  /** A second copy, for when this one is busy. */
  spare: Program | undefined = undefined;
  private readonly estimates: readonly Estimate[];
  private readonly churnBetweenChecks: number;
  private nextCheck: number;

  constructor(parts: ProgramParts, churn: number = 0) {
    this.runtime = parts.runtime;
    this.rows = parts.rows;
    this.columns = parts.columns;
    this.readonly = parts.readonly;
    this.environment = parts.environment;
    this.reads = parts.reads ?? NONE;
    this.writes = parts.writes;
    this.needsSavepoint = parts.needsSavepoint ?? true;
    this.searches = parts.searches;
    this.estimates = parts.estimates ?? NONE;
    const smallest = this.estimates.reduce((least, { rows }) => Math.min(least, rows), Infinity);
    this.churnBetweenChecks = FEW_ROWS + smallest / 2;
    this.nextCheck = churn + this.churnBetweenChecks;
  }

  /** Whether its tables are still near the sizes that it was planned for. It looks only after enough changes. */
  suitsSizes(open: DatabaseList, churn: number): boolean {
    if (churn < this.nextCheck) return true;
    for (const { database, table, rows } of this.estimates) {
      const ratio = (measureRows(open[database], table) + FEW_ROWS) / (rows + FEW_ROWS);
      if (ratio > SIZE_DRIFT || ratio < 1 / SIZE_DRIFT) return false;
    }
    this.nextCheck = churn + this.churnBetweenChecks;
    return true;
  }
}

export type RowList = readonly (readonly Value[])[];

/** The rows of a command, or the work that makes them if that may be long. */
export type Outcome = RowList | Work<RowList>;

export function rowsOf(outcome: Outcome): RowList {
  return "next" in outcome ? withoutPausing(outcome) : outcome;
}

/** Rows that are all made when they are opened. */
export class ListedRows implements Rows {
  readonly columns: readonly Evaluator[];
  private readonly produce: () => Outcome;
  private rows: RowList = NONE;
  private index = 0;

  constructor(width: number, produce: () => Outcome) {
    this.columns = Array.from({ length: width }, (_, column) => (): Value => this.rows[this.index][column]);
    this.produce = produce;
  }

  open(): void {
    this.rows = rowsOf(this.produce());
    this.index = -1;
  }

  *openPaced(): Work {
    const outcome = this.produce();
    this.rows = "next" in outcome ? yield* outcome : outcome;
    this.index = -1;
  }

  next(): boolean {
    return ++this.index < this.rows.length;
  }

  close(): void {
    this.rows = NONE;
  }
}
