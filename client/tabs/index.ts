// `quiredb/tabs`, for a page. The engine runs in a Web Worker, and stays out of the page's bundle.
export type { SharedResult, SharedStatement } from "./messages.ts";
export { SharedReplica, type SharedReplicaOptions } from "./shared-replica.ts";
