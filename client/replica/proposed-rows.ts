// An upsert that finds its row on the device shows only as an update. This file works out the row that it would have
// inserted, which the server needs if another device has deleted the one that was found.
import type { ProposedRow, ReplicaSchema, SyncRow, SyncValue } from "../../formats/sync/messages.ts";
import { endOf, folded, nameOf, type Token, unquoted } from "../../formats/sync/sql-text.ts";
import { sameValue } from "../../formats/sync/table-rows.ts";
import type { CapturedRow } from "./local-database.ts";
import { parameterNumbers, targetAt } from "./statement-text.ts";
import type { TableFacts } from "./table-facts.ts";

type Proposal = Omit<ProposedRow, "merge">;

/** What these read has changed by the time of the commit, when the values are worked out. */
const READS_DATABASE: readonly string[] = ["SELECT", "CHANGES", "TOTAL_CHANGES", "LAST_INSERT_ROWID"];

/** `rows` are the ones that one run of an upsert stored itself, in order. One whose proposal cannot be told is left out. */
export function proposedRows(
  tokens: readonly Token[],
  rows: readonly CapturedRow[],
  facts: TableFacts,
  claims: ReplicaSchema["claims"],
): Map<CapturedRow, Proposal> {
  const found = new Map<CapturedRow, Proposal>();
  const { shape, rowidPlace } = facts;
  const target = targetAt(tokens);
  let at = target + (tokens[target + 1]?.word === "AS" ? 3 : 1);
  let columns = [...shape.columns.keys()].filter((place) => place !== rowidPlace);
  if (tokens[at]?.word === "(") {
    const { items, end } = listAt(tokens, at);
    columns = items.map(([name]) => shape.columns.findIndex((column) => folded(column.name) === nameOf(name)));
    at = end;
  }
  if (tokens[at]?.word !== "VALUES" || columns.includes(-1)) return found;
  const tuples: Token[][][] = [];
  do {
    const { items, end } = listAt(tokens, at + 1);
    tuples.push(items);
    at = end;
  } while (tokens[at]?.word === ",");
  if (tokens[at]?.word !== "ON") return found;

  const parameters = rows[0].statement.parameters();
  const bound = new Map(
    [...parameterNumbers(tokens)].map(([token, number]) => [token, parameters[number - 1] ?? null]),
  );
  const valuesOf = (tuple: readonly Token[][]): SyncRow | undefined => evaluate(tuple, facts, bound, claims);
  // If a clause skipped some of the tuples, the rest are told apart by their keys.
  const all = tuples.length === rows.length ? undefined : tuples.map(valuesOf);
  for (const [position, row] of rows.entries()) {
    const { before } = row;
    if (before === null) continue;
    const hasKey = (values: SyncRow | undefined): boolean =>
      shape.key.every((place) => sameValue(values?.[columns.indexOf(place)] ?? null, before[place]));
    const fitting = all?.filter(hasKey) ?? [valuesOf(tuples[position])];
    if (fitting.length === 1 && fitting[0]) found.set(row, { columns, values: fitting[0] });
  }
  return found;
}

/** The items of the list whose bracket opens at a position, and the position after it. */
function listAt(tokens: readonly Token[], open: number): { items: Token[][]; end: number } {
  const items: Token[][] = [[]];
  let at = open + 1;
  for (let depth = 1; at < tokens.length; at++) {
    const { word } = tokens[at];
    depth += Number(word === "(") - Number(word === ")");
    if (depth === 0) break;
    if (depth === 1 && word === ",") items.push([]);
    else items[items.length - 1].push(tokens[at]);
  }
  return { items, end: at + 1 };
}

function evaluate(
  tuple: readonly Token[][],
  facts: TableFacts,
  bound: ReadonlyMap<Token, SyncValue>,
  claims: ReplicaSchema["claims"],
): SyncRow | undefined {
  if (tuple.every((item) => item.length === 1 && bound.has(item[0])))
    return tuple.map(([only]) => bound.get(only) ?? null);
  const values: SyncValue[] = [];
  const expressions: string[] = [];
  for (const item of tuple) {
    let text = "";
    for (let at = 0; at < item.length; at++) {
      const token = item[at];
      if (READS_DATABASE.includes(token.word) || (token.word === "IN" && item[at + 1]?.word !== "(")) return undefined;
      if (at > 0 && token.start > endOf(item[at - 1])) text += " ";
      // A phone's SQLite has no function `auth`.
      const claim = token.word === "AUTH" && item[at + 3]?.word === ")" && item[at + 2].text[0] === "'" && item[at + 2];
      if (claim) values.push(claims.find(([name]) => name === unquoted(claim))?.[1] ?? null);
      else if (bound.has(token)) values.push(bound.get(token) ?? null);
      text += claim || bound.has(token) ? "?" : token.text;
      if (claim) at += 3;
    }
    expressions.push(text);
  }
  return facts.evaluate(expressions, values);
}
