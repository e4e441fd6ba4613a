import type { Random } from "../../test/support/random.ts";
import type { Cell } from "../protocol.ts";

export interface Workload {
  /** Its kind, a colon, and its shape. */
  readonly name: string;
  /** A function makes new text for every call. A final ORDER BY must leave no ties, since answers are compared. */
  readonly sql: string | ((random: Random) => string);
  readonly params?: (random: Random) => Cell[];
  readonly write?: Write;
}

interface Write {
  /** How many calls make one round. They share a transaction unless `commitEach` is set. */
  readonly calls: number;
  readonly commitEach?: boolean;
  /** Untimed statements around each round, which keep the tables the same size for the next. */
  readonly before?: readonly string[];
  readonly after?: readonly string[];
  /** A query whose answer shows what the round wrote. */
  readonly check: string;
}
