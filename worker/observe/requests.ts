import { describeError, log } from "./log.ts";

export const REQUEST_ID: string = "x-request-id";

/** What follows is the user's own design, and may hold values. */
const BELOW_APP = /^(\/db\/[^/]+\/app\/).+/;
const MAX_PATH_LENGTH = 300;

/**
 * Gives a response its request's id. Whoever answers makes the id, since a response that has crossed from a Durable
 * Object must be copied to take a header.
 */
export function withRequestId(response: Response): Response {
  if (response.headers.has(REQUEST_ID)) return response;
  const id = crypto.randomUUID();
  try {
    response.headers.set(REQUEST_ID, id);
    return response;
  } catch {
    const copy = new Response(response.body, response);
    copy.headers.set(REQUEST_ID, id);
    return copy;
  }
}

/** Logs why the server failed, under the id of the response that says so. */
export function logFailure(request: Request, response: Response, error: unknown): void {
  log("error", "request_failed", { ...describeRequest(request, response), error: describeError(error) });
}

/** Answers through `answer`, and logs the request once its response has begun. */
export async function logRequest(request: Request, answer: () => Response | Promise<Response>): Promise<Response> {
  const start = Date.now();
  const response = await answer();
  log("info", "request", { ...describeRequest(request, response), milliseconds: Date.now() - start });
  return response;
}

function describeRequest({ method, url }: Request, { headers, status }: Response): object {
  const path = new URL(url).pathname.replace(BELOW_APP, "$1*").slice(0, MAX_PATH_LENGTH);
  return { requestId: headers.get(REQUEST_ID), method, path, status };
}
