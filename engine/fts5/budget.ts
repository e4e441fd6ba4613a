import { charge } from "../meter.ts";
import type { VirtualStatement } from "../virtual/module.ts";

/** How many bytes of index or of text make one step. */
const BYTES_PER_STEP = 16;

/** Counts the reading or writing of so many bytes, and throws if the statement must stop. */
export function payForBytes(statement: VirtualStatement, bytes: number): void {
  charge((bytes / BYTES_PER_STEP) | 0);
  statement.step();
}

interface Lease {
  release(): void;
}

/** The memory that one search or one merge holds, so that all of it can be given back at once. */
export class Holdings {
  readonly statement: VirtualStatement;
  private bytes = 0;
  private readonly leases: Lease[] = [];

  constructor(statement: VirtualStatement) {
    this.statement = statement;
  }

  hold(bytes: number): void {
    this.bytes += bytes;
    this.statement.hold(bytes);
  }

  own<L extends Lease>(lease: L): L {
    this.leases.push(lease);
    return lease;
  }

  handOver(lease: Lease, heir: Holdings): void {
    this.leases.splice(this.leases.lastIndexOf(lease), 1);
    heir.own(lease);
  }

  /** What it owned must not be used afterwards. */
  release(): void {
    for (let lease = this.leases.pop(); lease !== undefined; lease = this.leases.pop()) lease.release();
    if (this.bytes !== 0) this.hold(-this.bytes);
  }
}

/** Does some work with holdings that last only as long as it does. */
export function withHoldings<T>(statement: VirtualStatement, work: (holdings: Holdings) => T): T {
  const holdings = new Holdings(statement);
  try {
    return work(holdings);
  } finally {
    holdings.release();
  }
}
