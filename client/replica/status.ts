export interface SyncProgress {
  /** The rows that the pull has received so far. */
  readonly done: number;
  /** Null if the server has not said how many will come. */
  readonly total: number | null;
}

/** A replica's state at one moment. Each change makes a new object. */
export interface SyncStatus {
  /** Whether the last request reached the server, and the socket of live mode has not dropped since. */
  readonly connected: boolean;
  readonly syncing: boolean;
  /** Null except while a pull is bringing rows. */
  readonly progress: SyncProgress | null;
  /** How many local transactions the server is not yet known to have applied. */
  readonly pending: number;
  /** When the last sync finished, in milliseconds since 1970. Null before the first. */
  readonly lastSyncedAt: number | null;
  /** What made the last sync fail. Null once one has succeeded. */
  readonly lastError: Error | null;
}

/** Keeps the status, and tells listeners of each change. */
export class StatusBoard {
  #status: SyncStatus = {
    connected: false,
    syncing: false,
    progress: null,
    pending: 0,
    lastSyncedAt: null,
    lastError: null,
  };
  readonly #listeners: Set<(status: SyncStatus) => void> = new Set();
  readonly #countPending: () => number;
  #isPendingStale: boolean = true;

  constructor(countPending: () => number) {
    this.#countPending = countPending;
  }

  /** Counting takes as long as the queue is, so it waits until somebody looks. */
  get status(): SyncStatus {
    if (this.#isPendingStale) {
      const pending = this.#countPending();
      this.#isPendingStale = false;
      this.update({ pending });
    }
    return this.#status;
  }

  update(changes: Partial<SyncStatus>): void {
    const old = this.status;
    if (Object.entries(changes).every(([name, value]) => old[name as keyof SyncStatus] === value)) return;
    const status = { ...old, ...changes };
    this.#status = status;
    for (const listener of this.#listeners) queueMicrotask(() => listener(status));
  }

  /** It runs no SQL, so it may be called inside a commit. */
  queueChanged(): void {
    this.#isPendingStale = true;
    if (this.#listeners.size > 0) queueMicrotask(() => this.update({}));
  }

  subscribe(listener: (status: SyncStatus) => void): () => void {
    const first = this.status;
    const tell = (status: SyncStatus): void => {
      if (this.#listeners.has(tell)) listener(status);
    };
    this.#listeners.add(tell);
    queueMicrotask(() => tell(first));
    return () => void this.#listeners.delete(tell);
  }
}
