import {
  array,
  boolean,
  type GenericSchema,
  literal,
  maxLength,
  minValue,
  null_,
  nullable,
  number,
  picklist,
  pipe,
  regex,
  safeInteger,
  strictObject,
  string,
  union,
} from "valibot";
import {
  type Change,
  MAX_PUSHED_TRANSACTIONS,
  PROTOCOL,
  type PullRequest,
  type PushRequest,
  type TableShape,
} from "../../formats/sync/messages.ts";
import { badRequest } from "../http/errors.ts";

const WHOLE = pipe(number(), safeInteger(), minValue(0));
const RANDOM_NAME = pipe(string(), regex(/^[\w-]{8,64}$/));
const TAGGED = [strictObject({ int: string() }), strictObject({ real: string() }), strictObject({ blob: string() })];
const ROW = array(union([null_(), number(), string(), ...TAGGED]));
const NAMED = { id: WHOLE, name: string() };
const CHANGE = strictObject({
  kind: picklist(["insert", "update", "delete"]),
  table: WHOLE,
  key: ROW,
  columns: array(WHOLE),
  before: ROW,
  after: ROW,
  defaults: array(WHOLE),
});
const TRANSACTION = strictObject({
  number: pipe(WHOLE, minValue(1)),
  nonce: RANDOM_NAME,
  reportsConflicts: boolean(),
  newestId: WHOLE,
  tables: array(strictObject({ ...NAMED, columns: array(strictObject(NAMED)), key: array(WHOLE) })),
  changes: array(CHANGE),
});

export const PUSH_BODY: GenericSchema<unknown, PushRequest> = strictObject({
  protocol: literal(PROTOCOL),
  device: RANDOM_NAME,
  transactions: pipe(array(TRANSACTION), maxLength(MAX_PUSHED_TRANSACTIONS)),
});

export const PULL_BODY: GenericSchema<unknown, PullRequest> = strictObject({
  protocol: literal(PROTOCOL),
  cursor: nullable(string()),
});

/** What the shape of a push cannot say: that its places exist, and its lists match. */
export function requireConsistent({ transactions }: PushRequest): void {
  for (const [at, { number, tables, changes }] of transactions.entries()) {
    if (at > 0 && number <= transactions[at - 1].number) throw badRequest("The transactions' numbers must grow.");
    const faulty = changes.findIndex((change) => !fits(change, tables.at(change.table)));
    if (faulty >= 0) throw badRequest(`Change ${faulty} of transaction ${number} does not fit the shape of its table.`);
  }
}

function fits({ kind, key, columns, before, after }: Change, table: TableShape | undefined): boolean {
  if (table === undefined || key.length === 0 || key.length !== table.key.length) return false;
  const hasValues = after.length === columns.length && before.length === (kind === "update" ? columns.length : 0);
  const namesColumns = [...table.key, ...columns].every((place) => place < table.columns.length);
  return hasValues && namesColumns && (kind === "delete") === (columns.length === 0);
}
