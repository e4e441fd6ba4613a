// A bare Worker that passes each request to a Durable Object's built-in SQL.
import { DurableObject } from "cloudflare:workers";
import type { Call, Row } from "../protocol.ts";
import { answer } from "./peer-routes.ts";

export class Peer extends DurableObject {
  override fetch(request: Request): Promise<Response> {
    const { storage } = this.ctx;
    const execute = ({ sql, params }: Call): Row[] => storage.sql.exec<Row>(sql, ...params).toArray();
    return answer(request, execute, (calls: readonly Call[]) => storage.transactionSync(() => calls.map(execute)));
  }
}

export default {
  fetch(request: Request, { PEERS }: { PEERS: DurableObjectNamespace }): Promise<Response> {
    return PEERS.getByName("bench").fetch(request);
  },
};
