// A bare Worker that passes each request to D1.
import type { Call, Row } from "../protocol.ts";
import { answer } from "./peer-routes.ts";

export default {
  fetch(request: Request, { DB }: { DB: D1Database }): Promise<Response> {
    const bind = ({ sql, params }: Call): D1PreparedStatement => DB.prepare(sql).bind(...params);
    return answer(
      request,
      async (call: Call): Promise<Row[]> => (await bind(call).all<Row>()).results,
      (calls: readonly Call[]): Promise<unknown> => DB.batch(calls.map(bind)),
    );
  },
};
