// Counters live in the isolate's memory, which outlasts a tenant's sleep. Storing them would add a billed row to every
// request of a tenant that is seldom asked.
import type { DatabaseUsage } from "../../client/shapes.ts";
import type { StatementMeter } from "../../engine/host.ts";
import { log } from "./log.ts";
import { shapeOf } from "./statement-shape.ts";

const DEFAULT_SLOW_STEPS = 1_000_000;
const KEPT_STATEMENTS = 10;
/** With every list of slow statements full, this many take about 8 MB. */
const KEPT_TENANTS = 2000;

/** What one database has done. */
export class Usage implements StatementMeter {
  /** Its name, for the log. */
  readonly database: string;
  requests: number = 0;
  /** The page store adds to these. */
  readonly storage: { rowsRead: number; rowsWritten: number } = { rowsRead: 0, rowsWritten: 0 };
  /** Makes it outlast its object. Names that hold no database are not kept, so asking for them pushes nobody out. */
  readonly keep: () => void;
  readonly #slowSteps: number;
  #since: number = Date.now();
  #rowsRead: number = 0;
  #rowsWritten: number = 0;
  #slow: DatabaseUsage["slowStatements"] = [];

  constructor(database: string, slowSteps: number, keep: () => void) {
    this.keep = keep;
    this.database = database;
    this.#slowSteps = slowSteps;
  }

  statementEnded(sql: string, steps: number, rowsRead: number, rowsWritten: number): void {
    this.#rowsRead += rowsRead;
    this.#rowsWritten += rowsWritten;
    if (steps >= this.#slowSteps) this.#noteSlow(shapeOf(sql), steps);
  }

  report(storageBytes: number): DatabaseUsage {
    return {
      since: new Date(this.#since).toISOString(),
      requests: this.requests,
      rowsRead: this.#rowsRead,
      rowsWritten: this.#rowsWritten,
      storageRowsRead: this.storage.rowsRead,
      storageRowsWritten: this.storage.rowsWritten,
      storageBytes,
      slowStatements: this.#slow,
    };
  }

  /** A later database of the same name must learn nothing of this one. */
  clear(): void {
    this.#since = Date.now();
    this.requests = this.#rowsRead = this.#rowsWritten = this.storage.rowsRead = this.storage.rowsWritten = 0;
    this.#slow = [];
  }

  #noteSlow(sql: string, steps: number): void {
    log("warn", "slow_statement", { database: this.database, sql, steps });
    const earlier = this.#slow.find((statement) => statement.sql === sql);
    const time = new Date().toISOString();
    const latest = { sql, steps: Math.max(steps, earlier?.steps ?? 0), count: (earlier?.count ?? 0) + 1, time };
    this.#slow = [latest, ...this.#slow.filter((statement) => statement !== earlier)].slice(0, KEPT_STATEMENTS);
  }
}

/** The usage of the tenants that woke last in this isolate. */
export class UsageBook {
  readonly #slowSteps: number;
  readonly #byObject: Map<string, Usage> = new Map();

  constructor(slowSteps: number = DEFAULT_SLOW_STEPS) {
    if (!Number.isSafeInteger(slowSteps) || slowSteps < 1) {
      throw new TypeError(`"slowStatementSteps" must be a positive integer, not ${slowSteps}.`);
    }
    this.#slowSteps = slowSteps;
  }

  /** To call when an object wakes. */
  open(id: DurableObjectId): Usage {
    const key = id.toString();
    const usage: Usage =
      this.#byObject.get(key) ?? new Usage(id.name ?? key, this.#slowSteps, () => this.#keep(key, usage));
    return usage;
  }

  #keep(key: string, usage: Usage): void {
    this.#byObject.delete(key);
    this.#byObject.set(key, usage);
    const [oldest] = this.#byObject.keys();
    if (this.#byObject.size > KEPT_TENANTS) this.#byObject.delete(oldest);
  }
}
