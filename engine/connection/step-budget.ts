import { SqlError } from "../errors.ts";

/** Steps that several statements share, such as those of one request. Compiling them counts too. */
export class StepBudget {
  readonly limit: number;
  spent = 0;

  constructor(limit: number) {
    this.limit = limit;
  }

  /** Starts afresh, and gives what had been spent. */
  renew(): number {
    const { spent } = this;
    this.spent = 0;
    return spent;
  }

  spend(steps: number): void {
    this.spent += steps;
    if (this.spent <= this.limit) return;
    throw new SqlError(`the work exceeds the limit of ${this.limit} steps`, "SQLITE_INTERRUPT");
  }
}
