import type { Connection } from "../../../engine/host.ts";
import { findTable } from "../../../engine/schema.ts";
import { type Statement, sameName, Tokenizer } from "../../../engine/sql-text.ts";
import { upsertClause } from "../row-updater.ts";

/** For `conflict=update`: a plain INSERT, rewritten to update the rows that it clashes with. Nothing for other statements. */
export function asUpsert(connection: Connection, statement: Statement, sql: string): string | undefined {
  if (statement.kind !== "insert" || statement.conflict || statement.upserts.length > 0) return undefined;
  const { target, columns, source, returning } = statement;
  const table = findTable(connection.schema(), target.name.text);
  if (!table || !source || returning || !sameName(target.schema?.text ?? "main", "main")) return undefined;
  const given = table.columns.filter(
    ({ name, generated }) => columns?.some(({ text }) => sameName(text, name)) ?? !generated,
  );
  if (given.length === 0) return undefined;
  const tokens = new Tokenizer(sql, 0);
  let start: number | undefined;
  let end = 0;
  for (let kind = tokens.scan(), isPastInto = false; kind !== "end" && kind !== ";"; kind = tokens.scan()) {
    if (isPastInto && (kind === "SELECT" || kind === "VALUES" || kind === "WITH")) start ??= tokens.start;
    isPastInto ||= kind === "INTO";
    end = tokens.end;
  }
  const rows = sql.slice(start, end);
  // Without a WHERE, the parser would take the ON after a SELECT for a part of its join.
  const whole = source.cores.every(({ kind }) => kind === "values") ? rows : `SELECT * FROM (${rows}) WHERE true`;
  return (
    sql.slice(0, start) +
    whole +
    upsertClause(
      table,
      given.map(({ name }) => name),
    )
  );
}
