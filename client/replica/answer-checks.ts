// A replica stores what it is told, so an answer is checked before anything is done on its word. Unknown fields pass,
// which lets a later server add some.
import {
  array,
  boolean,
  custom,
  type GenericSchema,
  getDotPath,
  literal,
  minValue,
  nonEmpty,
  nullable,
  number,
  object,
  optional,
  picklist,
  pipe,
  regex,
  safeInteger,
  safeParse,
  string,
  tuple,
  variant,
} from "valibot";
import type { PullAnswer, PushAnswer, PushedTransaction, TableRows, TableShape } from "../../formats/sync/messages.ts";
import { RequestError } from "../request-error.ts";

const WHOLE = pipe(number(), safeInteger(), minValue(0));
// One test for all the rows of a page, which a schema for each value would copy.
const ROWS = custom((rows) => Array.isArray(rows) && rows.every(isRow));
const NAMED = { id: WHOLE, name: string() };
const CLAIMS = array(tuple([string(), custom(isValue)]));
const EDIT = object({ key: custom(isRow), columns: array(WHOLE), values: custom(isRow) });
const OBJECTS = array(
  object({
    kind: picklist(["table", "index", "view", "trigger"]),
    name: string(),
    sql: pipe(string(), regex(/^CREATE\b/i)),
  }),
);
const SCHEMA = object({
  objects: OBJECTS,
  searches: optional(array(object({ name: string(), objects: pipe(OBJECTS, nonEmpty()), shadows: array(string()) }))),
  tables: array(object({ ...NAMED, columns: array(object(NAMED)), key: array(WHOLE) })),
  newestId: WHOLE,
  checksForeignKeys: boolean(),
  claims: CLAIMS,
});
const PULL_ANSWER = object({
  start: nullable(
    object({
      time: WHOLE,
      version: WHOLE,
      schema: nullable(SCHEMA),
      reloaded: array(string()),
      rowids: array(tuple([string(), number()])),
      claims: optional(CLAIMS),
      readsClock: optional(boolean()),
      total: optional(WHOLE),
      subsetFaults: optional(array(string())),
    }),
  ),
  tables: array(object({ table: string(), removed: ROWS, rows: ROWS, edits: optional(array(EDIT)) })),
  cursor: string(),
  more: boolean(),
});
const PUSH_ANSWER = object({
  applied: WHOLE,
  strayed: array(tuple([WHOLE, WHOLE])),
  stop: nullable(
    variant("kind", [
      object({ kind: literal("refused"), code: string(), message: string() }),
      object({ kind: literal("conflict"), change: WHOLE, current: custom(isRow) }),
    ]),
  ),
});

function badAnswer(problem: string): RequestError {
  return new RequestError({ code: "bad_answer", message: `The server's answer to a sync ${problem}.` });
}

/** `cursor` is the one that the page was asked for with. */
export function checkedPull(given: PullAnswer, cursor: string | null, isFirst: boolean): PullAnswer {
  const answer = { ...given, ...(requireShape(PULL_ANSWER, given) as object) };
  if (isFirst && answer.start === null) throw badAnswer("has no first page");
  if (answer.more && answer.cursor === cursor) throw badAnswer("makes no progress");
  for (const { name, columns, key } of answer.start?.schema?.tables ?? []) {
    const isKey = key.length > 0 && key.every((place) => place < columns.length);
    if (!isKey) throw badAnswer(`gives "${name}" a key that is not among its columns`);
  }
  return answer;
}

export function checkedPush(answer: PushAnswer, sent: readonly PushedTransaction[]): PushAnswer {
  requireShape(PUSH_ANSWER, answer);
  const { applied, strayed, stop } = answer;
  // The server ends a push early, with no stop, once its transactions have used up the steps of one request.
  if (stop === null ? applied === 0 || applied > sent.length : applied >= sent.length) {
    throw badAnswer(`does not account for the ${sent.length} transactions that were sent`);
  }
  if (strayed.some(([transaction, preview]) => sent[transaction]?.previews[preview] === undefined)) {
    throw badAnswer("names a preview that was not sent");
  }
  if (stop?.kind === "conflict") {
    const { reportsConflicts, changes } = sent[applied];
    const change = changes[stop.change];
    const isPossible = reportsConflicts && change?.kind === "update" && change.columns.length === stop.current.length;
    if (!isPossible) throw badAnswer("reports a conflict that cannot be");
  }
  return answer;
}

/** Only the first page of a pull has the schema, and only if it changed, so rows are checked as they are stored. */
export function shapeThatFits(
  shapes: ReadonlyMap<string, TableShape>,
  { table, removed, rows, edits = [] }: TableRows,
): TableShape {
  const shape = shapes.get(table);
  const fits =
    shape !== undefined &&
    removed.every((key) => key.length === shape.key.length) &&
    rows.every((row) => row.length === shape.columns.length) &&
    edits.every(
      ({ key, columns, values }) =>
        key.length === shape.key.length &&
        values.length === columns.length &&
        columns.every((place) => place < shape.columns.length),
    );
  if (!fits) throw badAnswer(`has rows that do not fit a table "${table}"`);
  return shape;
}

/** Returns the answer without its unknown fields, which must not be stored. */
function requireShape(shape: GenericSchema, answer: unknown): unknown {
  const { issues, output } = safeParse(shape, answer, { abortEarly: true });
  if (issues) throw badAnswer(`has a faulty field "${getDotPath(issues[0])}"`);
  return output;
}

function isRow(row: unknown): boolean {
  return Array.isArray(row) && row.every(isValue);
}

function isValue(value: unknown): boolean {
  if (value === null || typeof value === "string" || typeof value === "number") return true;
  const { int, real, blob }: Readonly<Record<string, unknown>> = Object(value);
  return typeof (int ?? real ?? blob) === "string" && Object.keys(value as object).length === 1;
}
