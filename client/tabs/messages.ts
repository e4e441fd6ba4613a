// What the tabs that share a replica say to its owner: the one Web Worker, of any of them, that has the file open.
//
// The owner announces its id. Each tab then greets it with all that the tab wants, and repeats the calls that have no
// answer yet. So an owner keeps nothing in memory that the next one needs, and may end at any instant.
import type { CounterColumns } from "../replica/counters.ts";
import type { Refusal } from "../replica/reports.ts";
import type { SyncStatus } from "../replica/status.ts";
import type { SubscribeOptions } from "../replica/subscriptions.ts";
import type { TableSubsets } from "../replica/subsets.ts";
import type { SentError } from "./sent-error.ts";

/** After a deployment, tabs of two releases can be open together. Raise this when they would misread each other. */
export const TABS_PROTOCOL = 1;

export interface SharedStatement {
  readonly sql: string;
  readonly params?: SubscribeOptions["params"];
}

export interface SharedResult<Row = unknown> {
  /** Those of a query, or of `RETURNING`. */
  readonly rows: Row[];
  /** The rows that the statement itself inserted, updated or deleted. */
  readonly changes: number;
}

/** What a tab's worker opens the replica with, should it become the owner. */
export interface Settings {
  readonly name: string;
  readonly url: string;
  readonly owner: string | undefined;
  readonly counters: CounterColumns | undefined;
  readonly retries: number | undefined;
  readonly timeoutMilliseconds: number | undefined;
}

export type Outcome = { readonly value: unknown } | { readonly error: SentError };

interface TokenQuestion {
  readonly kind: "token";
  readonly id: number;
}

interface TokenAnswer extends TokenQuestion {
  readonly outcome: Outcome;
}

export type ToWorker = { readonly kind: "start"; readonly settings: Settings } | TokenAnswer;

export type FromWorker = TokenQuestion | { readonly kind: "failed"; readonly error: SentError };

/** On the channel that all the tabs of one name share. Every release must keep this form. */
export type Announcement =
  { readonly kind: "who" } | { readonly kind: "owner"; readonly id: string; readonly protocol: number };

/** Every tab remembers the subsets. A new owner takes those with the greatest revision. */
export interface SharedSubsets {
  readonly revision: number;
  readonly tables: TableSubsets;
}

export type Call =
  | { readonly method: "batch"; readonly statements: readonly SharedStatement[] }
  | { readonly method: "sync" | "refusals" }
  | { readonly method: "dismiss"; readonly refusal: number }
  | { readonly method: "setSubsets"; readonly tables: TableSubsets };

export interface Greeting {
  readonly kind: "hello";
  readonly url: string;
  /** Undefined if the tab has no token yet, as when it starts offline. */
  readonly user: string | null | undefined;
  readonly subsets: SharedSubsets;
}

export interface NumberedCall {
  readonly kind: "call";
  /** A tab numbers its calls in rising order. */
  readonly id: number;
  /** The tab has the answers to all the calls before this one, and will not repeat them. */
  readonly oldestOpen: number;
  readonly call: Call;
}

export type ToOwner =
  | Greeting
  | NumberedCall
  | TokenAnswer
  | { readonly kind: "subscribe"; readonly id: number; readonly query: SharedStatement }
  | { readonly kind: "unsubscribe"; readonly id: number }
  | { readonly kind: "live"; readonly isWanted: boolean };

export type ToTab =
  | TokenQuestion
  | { readonly kind: "status"; readonly status: Omit<SyncStatus, "lastError">; readonly lastError: SentError | null }
  | { readonly kind: "answer" | "rows"; readonly id: number; readonly outcome: Outcome }
  | { readonly kind: "subsets"; readonly subsets: SharedSubsets }
  | { readonly kind: "refused"; readonly refusal: Refusal }
  | { readonly kind: "error" | "rejected"; readonly error: SentError };

export interface Signed<Message> {
  readonly from: string;
  readonly message: Message;
}

export function announcementsOf(name: string): string {
  return `all/${name}`;
}
