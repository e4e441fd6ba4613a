import { isDeepStrictEqual } from "node:util";
import type { Step } from "./case.ts";
import { type Answer, Oracle } from "./databases.ts";
import { render } from "./sql.ts";

/** The last of `steps` is the one that the two databases answered differently. */
export interface Disagreement {
  readonly steps: readonly Step[];
  /** The earlier steps that failed. */
  readonly refused: ReadonlySet<Step>;
  readonly expected: Answer;
  readonly actual: Answer;
}

const DELETE_RETURNING = /^DELETE (FROM (\w+).*) RETURNING (.*)$/s;
const REAL_PARENT_KEY = `
  SELECT 1 FROM pragma_table_list t, pragma_foreign_key_list(t.name, t.schema) k, pragma_table_xinfo(k."table") c
  WHERE k."table" = ? AND c.name = k."to" AND c.type = 'REAL'`;

/**
 * Every difference from SQLite that is no fault. What else SQL leaves open is never generated, and neither are the few
 * forms that SQLite itself gets wrong: a comment in `generate/` says so at each place.
 */
const TOLERATED: Record<string, (disagreement: Disagreement) => boolean> = {
  "A statement names several things that do not exist, and the databases report different ones": ({
    expected,
    actual,
  }) => {
    const [theirs, ours] = [expected, actual].map((answer) =>
      "error" in answer
        ? /^(.*)(no such (table|column|index): |cannot join using column )/.exec(answer.error)?.[1]
        : undefined,
    );
    return theirs !== undefined && theirs === ours;
  },
  "SQLite fails to rewrite its own schema for a rename that is sound": ({ steps, expected, actual }) => {
    if (!("error" in expected) || "error" in actual) return false;
    // It renames a TEMP table's column twice, and the second time misses the name that it has just given.
    const newName = / RENAME COLUMN .* TO (\w+)$/.exec(render(steps[steps.length - 1].sql))?.[1];
    const missing = /^error in .*: no such column: (?:\w+\.)?(\w+)$/.exec(expected.error)?.[1];
    return / after rename: no such column: /.test(expected.error) || (newName !== undefined && missing === newName);
  },
  "SQLite's RENAME TO has taken `excluded` in a trigger for the table's name": ({ steps }) => {
    const oracle = new Oracle(true);
    const count = () =>
      oracle.database
        .prepare("SELECT sql FROM sqlite_schema")
        .all()
        .flatMap(({ sql }) => `${sql}`.match(/excluded\./g) ?? []).length;
    const isSpoilt = steps.some((step) => {
      const before = count();
      oracle.answer(step);
      return / RENAME TO /.test(render(step.sql)) && count() < before;
    });
    oracle.database.close();
    return isSpoilt;
  },
  "SQLite's DELETE returns a parent's whole REAL key as an INTEGER: its SELECT gives ours": ({
    steps,
    expected,
    actual,
  }) => {
    const last = steps[steps.length - 1];
    const [, from, table, results] = DELETE_RETURNING.exec(render(last.forOracle ?? last.sql)) ?? [];
    if (table === undefined || !("rows" in expected && "rows" in actual)) return false;
    const oracle = new Oracle(true);
    for (const step of steps.slice(0, -1)) if (!step.reads) oracle.answer(step);
    const isParent = oracle.database.prepare(REAL_PARENT_KEY).get(table) !== undefined;
    const selected = oracle.answer({ sql: `SELECT ${results} ${from}`, parameters: last.parameters });
    oracle.database.close();
    return isParent && expected.rows.length === actual.rows.length && isDeepStrictEqual(selected, actual);
  },
  "SQLite's answer depends on its plan: with its optimizer held back, it gives ours": ({ steps, refused, actual }) => {
    const oracle = new Oracle(false);
    // Held back, it lacks the indexes, one of which may be why a column could not be dropped.
    const isNeeded = (step: Step) => !step.reads && !(refused.has(step) && / DROP COLUMN /.test(render(step.sql)));
    const answers = steps
      .filter((step, index) => isNeeded(step) || index === steps.length - 1)
      .map((step) => oracle.answer(step));
    oracle.database.close();
    return isDeepStrictEqual(answers.at(-1), actual);
  },
};

export function reasonToTolerate(disagreement: Disagreement): string | undefined {
  if (process.env.FUZZ_TOLERATE === "nothing") return undefined;
  return Object.keys(TOLERATED).find((reason) => TOLERATED[reason](disagreement));
}
