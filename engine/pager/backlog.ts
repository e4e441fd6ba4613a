import type { Work } from "../pause.ts";
import type { PageNumber } from "../store/page-store.ts";

/** Changes that a transaction has accepted, and not yet made to its pages. Nothing may read a tree that has any. */
export interface Backlog {
  /** Makes the changes to one tree, or to all. Once that has failed, it fails again until a rollback undoes it. */
  settle(root?: PageNumber): void;
  /** Settles, with pauses, each tree for which at least so many changes wait. No savepoint of a statement may be open. */
  settleLarge(changes: number): Work;
  /** Settles, with pauses, each tree that the next changes might otherwise have settled in one go. */
  settleNearlyFull(): Work;
  /** If it throws, only the whole transaction or an earlier savepoint can be rolled back. */
  beforeSavepoint(level: number): void;
  release(level: number): void;
  /** If it throws, only the whole transaction can be rolled back. */
  rollbackTo(level: number): void;
  discard(): void;
}
