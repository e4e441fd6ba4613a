import type { Evaluator } from "../../engine/values/value.ts";
import type { Caller } from "../access/caller.ts";
import { JsonAnswer } from "../http/json-answer.ts";
import type { Tenant } from "../tenant/tenant.ts";
import { parseReadRequest } from "./read-request.ts";
import { readQuery } from "./read-sql.ts";
import { findResource } from "./resource.ts";
import { restText } from "./rest-value.ts";

/** Answers `GET /rest/{table}` with an array of objects. */
export function readRows(tenant: Tenant, caller: Caller, table: string, query: URLSearchParams): Response {
  const request = parseReadRequest(query);
  const { maxRestRows, maxResultBytes } = tenant.limits;
  return tenant.withConnection(caller, (connection) => {
    const { sql, values, keys } = readQuery(findResource(connection, table), request, maxRestRows);
    const labels = keys.map((key, index) => `${index === 0 ? "{" : ","}${JSON.stringify(key)}:`);
    const answer = new JsonAnswer(maxResultBytes);
    let count = 0;
    const writeRow = (columns: readonly Evaluator[]): true => {
      if (count++ > 0) answer.write(",");
      for (let index = 0; index < labels.length; index++) answer.write(labels[index] + restText(columns[index]()));
      answer.write("}");
      return true;
    };
    const execution = connection.prepare(sql).execute(values);
    answer.write("[");
    while (execution.next(writeRow));
    answer.write("]");
    const range = count === 0 ? "*" : `${request.offset}-${request.offset + count - 1}`;
    return answer.toResponse({ "content-range": `${range}/*` });
  });
}
