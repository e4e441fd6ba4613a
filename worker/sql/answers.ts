// `/sql` and `/batch`. Both run scripts in one transaction, and write each result straight to JSON text.

import { array, custom, type GenericSchema, nullish, strictObject, string } from "valibot";
import type { Connection, Execution, Work } from "../../engine/host.ts";
import type { Evaluator } from "../../engine/values.ts";
import { wireText } from "../../formats/wire-value.ts";
import type { Caller } from "../access/caller.ts";
import { badRequest, explained } from "../http/errors.ts";
import { JsonAnswer } from "../http/json-answer.ts";
import type { PacedTerms } from "../tenant/tenant.ts";
import { faultPlace } from "./fault-place.ts";
import type { SqlHost } from "./host.ts";
import { ScriptParameters, type WireParameters } from "./parameters.ts";
import { RequestTransaction } from "./request-transaction.ts";
import { endsAt, onlyReads, startsWithWrite } from "./script-text.ts";

/** One or more statements, of which the last answers. */
export interface Script {
  readonly sql: string;
  readonly params?: WireParameters | null | undefined;
}

export interface Batch {
  readonly statements: readonly Script[];
}

/** What the scripts of one request share. */
interface Run {
  readonly connection: Connection;
  readonly transaction: RequestTransaction;
  readonly answer: JsonAnswer;
  readonly hasOneScript: boolean;
}

const PARAMETERS = custom<WireParameters>((params) => typeof params === "object", "an array or an object");
export const SCRIPT_BODY: GenericSchema<unknown, Script> = strictObject({ sql: string(), params: nullish(PARAMETERS) });
export const BATCH_BODY: GenericSchema<unknown, Batch> = strictObject({ statements: array(SCRIPT_BODY) });

export function answerScript(
  tenant: SqlHost,
  caller: Caller,
  request: Request,
  script: Script,
): Response | Promise<Response> {
  return answerAtomically(tenant, caller, request, [script], function* (run) {
    try {
      yield* runScript(run, script);
    } catch (error) {
      const place = faultPlace(error, script.sql);
      throw place ? explained(error, `At ${place}.`) : error;
    }
  });
}

export function answerBatch(
  tenant: SqlHost,
  caller: Caller,
  request: Request,
  { statements }: Batch,
): Response | Promise<Response> {
  return answerAtomically(tenant, caller, request, statements, function* (run) {
    run.answer.write('{"results":[');
    for (const [index, script] of statements.entries()) {
      try {
        if (index > 0) run.answer.write(",");
        yield* runScript(run, script);
      } catch (error) {
        const place = faultPlace(error, script.sql);
        throw explained(error, `In statements[${index}]${place ? `, at ${place}` : ""}.`) ?? error;
      }
    }
    run.answer.write("]}");
  });
}

function answerAtomically(
  tenant: SqlHost,
  caller: Caller,
  request: Request,
  scripts: readonly Script[],
  work: (run: Run) => Work,
): Response | Promise<Response> {
  const answer = new JsonAnswer(tenant.limits.maxResultBytes);
  function* run(connection: Connection): Work<Response> {
    const transaction = new RequestTransaction(connection);
    yield* work({ connection, transaction, answer, hasOneScript: scripts.length === 1 });
    yield* transaction.commit();
    return answer.toResponse();
  }
  // Finding this out parses the scripts once more, so it waits until somebody needs to know.
  let reads: boolean | undefined;
  const isRead = (): boolean => {
    reads ??= scripts.every(({ sql }) => onlyReads(sql));
    return reads;
  };
  const terms: PacedTerms = { readsFor: () => (isRead() ? request : undefined), answerBytes: () => answer.byteCount };
  const respond = (): Response | Promise<Response> => tenant.withPauses(caller, run, terms);
  const { writers } = tenant;
  if (scripts.some(({ sql }) => startsWithWrite(sql))) return writers.inGroup(respond);
  if (!writers.isFree) return isRead() ? respond() : writers.inTurn(respond);
  const response = respond();
  return response instanceof Promise && !isRead() ? writers.keepTurnFor(response) : response;
}

function* runScript({ connection, transaction, answer, hasOneScript }: Run, script: Script): Work {
  const sql = script.sql.toWellFormed();
  const parameters = new ScriptParameters(script.params ?? []);
  // Each statement is compiled only when those before it have run, since they may change the schema.
  for (let offset = 0; ; ) {
    const prepared = connection.prepareNext(sql, offset);
    if (!prepared) throw badRequest('"sql" holds no statement.');
    const values = parameters.take(prepared.parameters);
    const isLast = endsAt(sql, prepared.parsed.end);
    if (isLast) parameters.requireAllTaken();
    const execution = yield* transaction.execute(prepared, values, hasOneScript && offset === 0 && isLast);
    if (isLast) {
      yield* writeResult(execution, answer);
      return;
    }
    yield* execution.drainPaced();
    offset = prepared.parsed.end;
  }
}

function* writeResult(execution: Execution, answer: JsonAnswer): Work {
  let opening = "[";
  const writeRow = (columns: readonly Evaluator[]): true => {
    for (let index = 0; index < columns.length; index++) {
      answer.write((index === 0 ? opening : ",") + wireText(columns[index]()));
    }
    answer.write("]");
    opening = ",[";
    return true;
  };
  answer.write(`{"columns":${JSON.stringify(execution.columns.map(({ name }) => name))},"rows":[`);
  if (execution.columns.length === 0) execution.drain();
  else yield* execution.each(writeRow);
  answer.write(`],"changes":${execution.changedRows},"lastInsertRowid":${wireText(execution.lastInsertRowid())}}`);
}
