import {
  array,
  boolean,
  check,
  type GenericSchema,
  looseObject,
  maxLength,
  minValue,
  null_,
  nullable,
  number,
  optional,
  picklist,
  pipe,
  record,
  regex,
  safeInteger,
  strictObject,
  string,
  union,
} from "valibot";
import {
  type Change,
  MAX_PUSHED_TRANSACTIONS,
  type Merge,
  PROTOCOLS,
  type Preview,
  type PullRequest,
  type PushRequest,
  type TableShape,
  UNSUPPORTED_PROTOCOL,
} from "../../formats/sync/messages.ts";
import { isPortableClause, tokensOf } from "../../formats/sync/sql-text.ts";
import { badRequest, HttpError } from "../http/errors.ts";
import { readJson, requireShape } from "../http/json-body.ts";

/** A cursor carries them, and must stay small enough to send. */
const MAX_SUBSETS_LENGTH = 100_000;
const WHOLE = pipe(number(), safeInteger(), minValue(0));
const RANDOM_NAME = pipe(string(), regex(/^[\w-]{8,64}$/));
const TAGGED = [strictObject({ int: string() }), strictObject({ real: string() }), strictObject({ blob: string() })];
const ROW = array(union([null_(), number(), string(), ...TAGGED]));
const NAMED = { id: WHOLE, name: string() };
const PLACED_VALUES = { columns: array(WHOLE), values: ROW };
const CHANGE = strictObject({
  kind: picklist(["insert", "update", "delete"]),
  table: WHOLE,
  key: ROW,
  columns: array(WHOLE),
  before: ROW,
  after: ROW,
  row: ROW,
  defaults: array(WHOLE),
  adds: optional(array(WHOLE)),
  counters: optional(array(strictObject({ table: nullable(string()), column: string() }))),
  orInsert: optional(strictObject({ ...PLACED_VALUES, merge: optional(WHOLE) })),
  expects: optional(strictObject(PLACED_VALUES)),
  isGuarded: optional(boolean()),
  isReplaced: optional(boolean()),
  merge: optional(WHOLE),
  isNumbered: optional(boolean()),
});
const PREVIEW = strictObject({
  table: WHOLE,
  columns: array(WHOLE),
  rows: nullable(array(ROW)),
  isNumbered: boolean(),
  isNeeded: boolean(),
  isOwn: optional(boolean()),
});
const TRANSACTION = strictObject({
  number: pipe(WHOLE, minValue(1)),
  nonce: RANDOM_NAME,
  reportsConflicts: boolean(),
  newestId: WHOLE,
  tables: array(strictObject({ ...NAMED, columns: array(strictObject(NAMED)), key: array(WHOLE) })),
  changes: array(CHANGE),
  merges: optional(array(strictObject({ clause: nullable(string()), alias: string(), values: ROW }))),
  pulledAt: WHOLE,
  pulledVersion: WHOLE,
  previews: array(PREVIEW),
});

export const PUSH_BODY: GenericSchema<unknown, PushRequest> = strictObject({
  protocol: picklist(PROTOCOLS),
  device: RANDOM_NAME,
  transactions: pipe(array(TRANSACTION), maxLength(MAX_PUSHED_TRANSACTIONS)),
});

export const PULL_BODY: GenericSchema<unknown, PullRequest> = strictObject({
  protocol: picklist(PROTOCOLS),
  cursor: nullable(string()),
  subsets: optional(
    pipe(
      record(string(), strictObject({ where: string(), params: optional(ROW) })),
      check(
        (subsets) => JSON.stringify(subsets).length <= MAX_SUBSETS_LENGTH,
        `Subsets may have ${MAX_SUBSETS_LENGTH} characters of JSON in all.`,
      ),
    ),
  ),
});

const ANY_MESSAGE = looseObject({ protocol: WHOLE });

/** The protocol is looked at first, since a message in another may differ in every other field. */
export async function readMessage<Body>(
  request: Request,
  shape: GenericSchema<unknown, Body>,
  maxBytes: number,
): Promise<Body> {
  const message = await readJson(request, ANY_MESSAGE, maxBytes);
  if (PROTOCOLS.some((known) => known === message.protocol)) return requireShape(message, shape);
  const problem = `The replica speaks sync protocol ${message.protocol}, and this server only ${PROTOCOLS.join(" and ")}.`;
  throw new HttpError(400, UNSUPPORTED_PROTOCOL, problem, { hint: "Upgrade the older of the two." });
}

/** What the shape of a push cannot say: that its places exist, and its lists match. */
export function requireConsistent({ transactions }: PushRequest): void {
  for (const [at, { number, tables, changes, merges = [], previews }] of transactions.entries()) {
    if (at > 0 && number <= transactions[at - 1].number) throw badRequest("The transactions' numbers must grow.");
    const faulty = changes.findIndex((change) => !fits(change, tables.at(change.table)));
    if (faulty >= 0) throw badRequest(`Change ${faulty} of transaction ${number} does not fit the shape of its table.`);
    const isUsable = ({ clause }: Merge): boolean => clause === null || isPortableClause(tokensOf(clause));
    const named = changes.flatMap(({ merge, orInsert }) => [merge ?? -1, orInsert?.merge ?? -1]);
    if (!merges.every(isUsable) || named.some((place) => place >= merges.length)) {
      throw badRequest(`The merges of transaction ${number} must be ON CONFLICT clauses with no subquery.`);
    }
    const isRepeated = new Set(previews.map(({ table, isOwn = false }) => `${table} ${isOwn}`)).size < previews.length;
    if (isRepeated || !previews.every((preview) => previewFits(preview, tables))) {
      throw badRequest(`The previews of transaction ${number} do not fit its tables.`);
    }
  }
}

function previewFits({ table, columns }: Preview, tables: readonly TableShape[]): boolean {
  return table < tables.length && columns.every((place) => place < tables[table].columns.length);
}

function fits(change: Change, table: TableShape | undefined): boolean {
  const { kind, key, columns, before, after, row, orInsert, expects } = change;
  if (table === undefined || key.length === 0 || key.length !== table.key.length) return false;
  const hasValues = after.length === columns.length && before.length === (kind === "update" ? columns.length : 0);
  const extras = [orInsert ?? [], expects ?? []].flat();
  if (extras.some((extra) => extra.columns.length === 0 || extra.columns.length !== extra.values.length)) return false;
  const namesColumns = [...table.key, ...columns, ...extras.flatMap((extra) => extra.columns)].every(
    (place) => place < table.columns.length,
  );
  const hasRow = row.length === 0 || (kind !== "insert" && row.length === table.columns.length);
  return hasValues && hasRow && namesColumns && (kind === "delete") === (columns.length === 0);
}
