import type { Step } from "../case.ts";
import type { Trial } from "../trial.ts";

const ENDLESS = "WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT max(hex(zeroblob(i % 9 + 9999))) FROM n";

/** The one statement of the case of each seed. */
const PLANTED: Step[] = [
  { sql: "SELECT 'SQLite hangs'", forOracle: ENDLESS },
  { sql: ENDLESS, forOracle: "SELECT 'The engine hangs'" },
];

export function playCase(_random: unknown, trial: Trial, seed: number): void {
  trial.run(PLANTED[seed]);
}
