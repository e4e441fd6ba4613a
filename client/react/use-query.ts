import { useMemo, useSyncExternalStore } from "react";
import { fingerprint } from "../replica/fingerprint.ts";
import type { SubscribeOptions } from "../replica/subscriptions.ts";

/** Any kind of replica. */
export interface QuerySource {
  subscribe<Row>(sql: string, listener: (rows: Row[]) => void, options?: SubscribeOptions): () => void;
}

export interface QueryResult<Row> {
  /** Empty while the query is loading, and after it has failed. */
  readonly rows: readonly Row[];
  /** True until this SQL, with these parameters, has given its first rows or its first error. */
  readonly isLoading: boolean;
  /** Why the query failed, as it does before the first sync has brought its tables. */
  readonly error: Error | null;
}

interface QueryStore<Row> {
  subscribe(onChange: () => void): () => void;
  result(): QueryResult<Row>;
}

const LOADING: QueryResult<never> = { rows: [], isLoading: true, error: null };

/** A query's current rows. Parameters are compared by value, so the array may be a new one at each render. */
export function useQuery<Row = unknown>(
  replica: QuerySource,
  sql: string,
  params: SubscribeOptions["params"] = [],
): QueryResult<Row> {
  if (typeof replica?.subscribe !== "function") {
    throw new TypeError("useQuery takes an open replica first, as in useQuery(replica, sql, params).");
  }
  if (!Array.isArray(params)) throw new TypeError("The parameters of useQuery must be in an array.");
  // The fingerprint stands for the parameters among the dependencies.
  const store = useMemo(() => storeFor<Row>(replica, sql, params), [replica, sql, fingerprint(params)]);
  return useSyncExternalStore(store.subscribe, store.result, () => LOADING);
}

/** Making a store starts nothing, because React may throw a render away. */
function storeFor<Row>(replica: QuerySource, sql: string, params: SubscribeOptions["params"]): QueryStore<Row> {
  let result: QueryResult<Row> = LOADING;
  return {
    result: () => result,
    subscribe(onChange) {
      const show = (rows: readonly Row[], error: Error | null): void => {
        result = { rows, isLoading: false, error };
        onChange();
      };
      const onError = (error: unknown): void =>
        show(LOADING.rows, error instanceof Error ? error : new Error(`${error}`));
      try {
        return replica.subscribe<Row>(sql, (rows) => show(rows, null), { params, onError });
      } catch (error) {
        // A replica that has been closed, as at sign-out, must not bring the screen down.
        onError(error);
        return () => {};
      }
    },
  };
}
