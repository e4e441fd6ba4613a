import { expect } from "vitest";
import type { Limits } from "../../../worker/limits/limits.ts";
import { type Service, serviceForTests } from "../../support/service.ts";

/** The built Worker, with its limits set as `quire serve --limit` sets them. */
export const limitedService = (limits: Partial<Limits>) => serviceForTests(undefined, limits);

export const list = (count: number, item: (index: number) => string, separator = ", ") =>
  Array.from({ length: count }, (_, index) => item(index)).join(separator);

export const naming = (limit: keyof Limits) => ({ message: expect.stringContaining(limit) });

/** Sends statements on a libSQL stream, and leaves it open. */
export async function onStream(service: Service, db: string, statements: string[], baton?: string) {
  const requests = statements.map((sql) => ({ type: "execute", stmt: { sql } }));
  const { status, body } = await service.call("POST", `${db}/v3/pipeline`, { baton, requests });
  return { status, ...body };
}
