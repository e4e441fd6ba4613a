// `quiredb/native`. Nothing that it reaches may import the engine, or use what React Native lacks.
export type { InputValue, OutputValue } from "../replica/app-values.ts";
export type { LiveOptions } from "../replica/live-mode.ts";
export type { Conflict, ConflictRule, Refusal, RefusedChange, SyncResult } from "../replica/reports.ts";
export type { SyncProgress, SyncStatus } from "../replica/status.ts";
export type { SubscribeOptions } from "../replica/subscriptions.ts";
export { RequestError } from "../request-error.ts";
export type { NativeDatabase } from "./app-database.ts";
export type { Driver, DriverStatement, DriverValue } from "./driver.ts";
export { expoDriver } from "./drivers/expo.ts";
export { nodeDriver } from "./drivers/node.ts";
export { opDriver } from "./drivers/op.ts";
export { Replica, type ReplicaOptions } from "./replica.ts";
export { SqlError } from "./sql-error.ts";
export type { NativeStatement } from "./statement.ts";
