// A message keeps neither an error's class nor its code, so errors travel as plain data.
import { type ErrorCode, SqlError } from "../../engine/errors.ts";
import { type ErrorBody, RequestError } from "../request-error.ts";

export interface SentError extends Partial<ErrorBody> {
  readonly name: string;
  readonly message: string;
  readonly status?: number | undefined;
  readonly requestId?: string | null;
  readonly offset?: number | undefined;
}

export function sendError(error: unknown): SentError {
  if (!(error instanceof Error)) return { name: "Error", message: `${error}` };
  const fields = error instanceof SqlError || error instanceof RequestError ? error : {};
  return { ...fields, name: error.name, message: error.message };
}

export function receiveError(sent: SentError): Error {
  const { name, message, code } = sent;
  if (code === undefined)
    return name === "TypeError" ? new TypeError(message) : Object.assign(new Error(message), { name });
  if (name === "SqlError") return new SqlError(message, code as ErrorCode, sent.offset);
  return new RequestError({ ...sent, code }, sent.status, { requestId: sent.requestId ?? null });
}
