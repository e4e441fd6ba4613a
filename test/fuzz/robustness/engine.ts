import { type Database, type DatabaseOptions, PageCache } from "../../../engine/index.ts";
import type { Probe } from "./probe.ts";

const LIMITS = { steps: 200_000, valueLength: 200_000, memory: 32_000_000 };
const MOST_ROWS = 3000;

/** Limits that end a runaway statement quickly. A cramped database spills its cache, sorts and groups. */
export function fuzzedOptions(isCramped = false): DatabaseOptions {
  const limits = { ...LIMITS, workMemory: isCramped ? 2000 : undefined };
  return { limits, cache: isCramped ? new PageCache(8192) : undefined, attach: undefined };
}

/** Runs one statement, reading its rows, and returns its refusal if it has one. */
export function attemptSql(probe: Probe, database: Database, sql: string, values: unknown[] = []): Error | undefined {
  return probe.attempt(sql, () => {
    const statement = database.prepare(sql);
    if (!statement.reader) return statement.run(...(values as []));
    let rows = 0;
    for (const _ of statement.raw().iterate(...(values as []))) if (++rows === MOST_ROWS) break;
    return statement.columns();
  });
}
