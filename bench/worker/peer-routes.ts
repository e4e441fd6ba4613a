import type { Call, Row } from "../protocol.ts";

type Execute = (call: Call) => Row[] | Promise<Row[]>;
type ExecuteBatch = (calls: readonly Call[]) => unknown;

/** The least that a hand-written Worker would do to answer the benchmark's requests: no router, key or validation. */
export async function answer(request: Request, execute: Execute, executeBatch: ExecuteBatch): Promise<Response> {
  if (request.method === "GET") {
    const id = Number(request.url.slice(request.url.lastIndexOf(".") + 1));
    return Response.json(await execute({ sql: "SELECT * FROM orders WHERE id = ?", params: [id] }));
  }
  if (request.url.endsWith("/sql")) {
    const rows = await execute(await request.json());
    return Response.json({ rows: rows.map(Object.values) });
  }
  const { statements } = await request.json<{ statements: Call[] }>();
  await executeBatch(statements);
  return Response.json({});
}
