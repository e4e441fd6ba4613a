import { useCallback, useSyncExternalStore } from "react";
import type { SyncStatus } from "../replica/status.ts";

/** Any kind of replica. */
export interface StatusSource {
  readonly status: SyncStatus;
  subscribeStatus(listener: (status: SyncStatus) => void): () => void;
}

/** The replica's status. The component renders again whenever it changes. */
export function useSyncStatus(replica: StatusSource): SyncStatus {
  if (typeof replica?.subscribeStatus !== "function") {
    throw new TypeError("useSyncStatus takes an open replica, as in useSyncStatus(replica).");
  }
  const subscribe = useCallback((onChange: () => void) => replica.subscribeStatus(onChange), [replica]);
  const read = (): SyncStatus => replica.status;
  return useSyncExternalStore(subscribe, read, read);
}
