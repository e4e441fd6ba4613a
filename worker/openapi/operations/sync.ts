import { PULL_BODY, PUSH_BODY } from "../../sync/requests.ts";
import { type Operations, validatedBy } from "./operation.ts";
import { arrayOf, BOOLEAN, json, OBJECT, object, orNull, TEXT } from "./parts.ts";

const INTEGER = { type: "integer" } as const;

export function syncOperations(): Operations {
  return {
    "POST /db/{db}/sync/pull": {
      id: "pullChanges",
      summary: "Get a page of what has changed since a replica's cursor",
      body: validatedBy(PULL_BODY),
      answer: json(
        object({ protocol: INTEGER, start: orNull(OBJECT), tables: arrayOf(OBJECT), cursor: TEXT, more: BOOLEAN }),
      ),
    },
    "GET /db/{db}/sync/live": {
      id: "listenForChanges",
      summary: "Upgrade to a WebSocket that says when there is something to pull",
      answer: json(object({ protocol: INTEGER })),
    },
    "POST /db/{db}/sync/push": {
      id: "pushTransactions",
      summary: "Apply a replica's queued transactions, each exactly once",
      body: validatedBy(PUSH_BODY),
      answer: json(
        object({ protocol: INTEGER, applied: INTEGER, strayed: arrayOf(arrayOf(INTEGER)), stop: orNull(OBJECT) }),
      ),
    },
  };
}
