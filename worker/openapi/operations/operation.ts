// A short way to write down a route of the service.
import { toJsonSchema } from "@valibot/to-json-schema";
import type { GenericSchema } from "valibot";
import { json, type Part, withErrors } from "./parts.ts";

export interface Operation {
  readonly id: string;
  readonly summary: string;
  readonly parameters?: readonly Part[];
  /** By media type. */
  readonly body?: Part;
  readonly isBodyOptional?: boolean;
  /** By media type. */
  readonly answer: Part;
  /** What each status of success means, if there is more to it than 200. */
  readonly statuses?: Readonly<Record<number, string>>;
  readonly needsNoKey?: boolean;
}

/** By method and path, as in `GET /db/{db}`. */
export type Operations = Readonly<Record<string, Operation>>;

/** The body that a route's own validator takes. A custom check has no counterpart, and so allows anything here. */
export function validatedBy(shape: GenericSchema): Part {
  const { $schema: _dialect, ...schema } = toJsonSchema(shape, { errorMode: "ignore", target: "draft-2020-12" });
  return json(schema);
}

export function operationObject(tag: string, operation: Operation): Part {
  const { id, summary, parameters, body, isBodyOptional, answer, statuses = { 200: "Done." }, needsNoKey } = operation;
  const responses = Object.entries(statuses).map(([status, description]) => [status, { description, content: answer }]);
  return {
    operationId: id,
    summary,
    tags: [tag],
    ...(parameters && { parameters }),
    ...(body && { requestBody: { required: !isBodyOptional, content: body } }),
    responses: withErrors(Object.fromEntries(responses)),
    ...(needsNoKey && { security: [] }),
  };
}
