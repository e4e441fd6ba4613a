// `quiredb/react`. It knows a replica only by its methods, so it brings no database into an app's bundle.
export { type QueryResult, type QuerySource, useQuery } from "./use-query.ts";
export { type StatusSource, useSyncStatus } from "./use-sync-status.ts";
