export type { InputValue, OutputValue } from "../engine/api/values.ts";
export { DatabaseClient, type ImportRequest } from "./database-client.ts";
export { RequestError } from "./request-error.ts";
export { ServiceClient } from "./service-client.ts";
export type { Session, SessionOptions } from "./session.ts";
export type * from "./shapes.ts";
export type { SqlParameters, SqlResult, SqlStatement } from "./statements.ts";
export type { RemoteTransaction, TransactionOptions } from "./transaction.ts";
export type { Binding, CallOptions, ClientOptions, Content, RequestOptions, WriteOptions } from "./transport.ts";
