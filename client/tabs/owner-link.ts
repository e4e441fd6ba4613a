import { closed, misuse } from "../../engine/errors.ts";
import { type Channel, channelOf, whenGone } from "./browser.ts";
import {
  type Announcement,
  announcementsOf,
  type Call,
  type Outcome,
  type Signed,
  TABS_PROTOCOL,
  type ToOwner,
  type ToTab,
} from "./messages.ts";
import { receiveError } from "./sent-error.ts";

export interface LinkHost {
  /** What a new owner must hear before any call. */
  introduction(): ToOwner[];
  onMessage(message: ToTab): void;
  onOwnerGone(): void;
  onFailure(error: Error): void;
}

interface OpenCall {
  readonly call: Call;
  readonly answer: Promise<unknown>;
  resolve(value: unknown): void;
  reject(error: Error): void;
}

/** A tab's line to whichever worker owns the replica. A call waits while there is none, and is repeated to each new one. */
export class OwnerLink {
  readonly #tab: string;
  readonly #host: LinkHost;
  readonly #signal: AbortSignal;
  readonly #announcements: Channel<Announcement>;
  /** Oldest first. */
  readonly #calls: Map<number, OpenCall> = new Map();
  #owner: { readonly id: string; readonly channel: Channel<Signed<ToOwner>> } | undefined;
  #lastId: number = 0;
  #isDraining: boolean = false;

  /** Once the signal is aborted, each call fails with its reason. */
  constructor(name: string, tab: string, host: LinkHost, signal: AbortSignal) {
    this.#tab = tab;
    this.#host = host;
    this.#signal = signal;
    const inbox = channelOf<Signed<ToTab>>(tab);
    inbox.addEventListener("message", ({ data: { from, message } }) => {
      if (from !== this.#owner?.id) return;
      if (message.kind === "answer") this.#settle(message.id, message.outcome);
      else host.onMessage(message);
    });
    this.#announcements = channelOf(announcementsOf(name));
    this.#announcements.addEventListener("message", ({ data }) => {
      if (data.kind !== "owner" || data.id === this.#owner?.id) return;
      if (data.protocol === TABS_PROTOCOL) this.#follow(data.id);
      else host.onFailure(misuse("another tab runs a different release of the app: reload or close the older tabs"));
    });
    this.#announcements.postMessage({ kind: "who" });
    signal.addEventListener("abort", () => {
      for (const channel of [inbox, this.#announcements]) channel.close();
      this.#leave();
      for (const { reject } of this.#calls.values()) reject(signal.reason);
      this.#calls.clear();
    });
  }

  /** With no owner the message is dropped, so the host's introduction must say the same. */
  tell(message: ToOwner): void {
    this.#owner?.channel.postMessage({ from: this.#tab, message });
  }

  async call<Result>(given: Call): Promise<Result> {
    this.#signal.throwIfAborted();
    if (this.#isDraining) throw closed();
    // A repeat must send the same values, whatever the app has done to its arrays since.
    const call = copyOf(given);
    const { promise: answer, resolve, reject } = Promise.withResolvers<unknown>();
    const id = ++this.#lastId;
    this.#calls.set(id, { call, answer, resolve, reject });
    this.#send(id, call);
    return answer as Promise<Result>;
  }

  /** Refuses further calls, and waits for the answers to the open ones, but for those that wait for the network. */
  async drain(): Promise<void> {
    this.#isDraining = true;
    await Promise.allSettled([...this.#calls.values()].map(({ call, answer }) => call.method !== "sync" && answer));
  }

  #send(id: number, call: Call): void {
    const [oldestOpen] = this.#calls.keys();
    this.tell({ kind: "call", id, oldestOpen, call });
  }

  #settle(id: number, outcome: Outcome): void {
    const open = this.#calls.get(id);
    this.#calls.delete(id);
    if ("error" in outcome) open?.reject(receiveError(outcome.error));
    else open?.resolve(outcome.value);
  }

  #follow(id: string): void {
    this.#leave();
    const owner = { id, channel: channelOf<Signed<ToOwner>>(id) };
    this.#owner = owner;
    for (const message of this.#host.introduction()) this.tell(message);
    for (const [number, { call }] of this.#calls) this.#send(number, call);
    const onGone = (): void => {
      if (this.#owner !== owner) return;
      this.#leave();
      this.#host.onOwnerGone();
      // This owner's announcement may have come late, after that of the next.
      this.#announcements.postMessage({ kind: "who" });
    };
    whenGone(id, onGone, this.#signal);
  }

  #leave(): void {
    this.#owner?.channel.close();
    this.#owner = undefined;
  }
}

/** It throws now for what a message cannot carry, and not at some later handover. */
export function copyOf<Value>(value: Value): Value {
  try {
    return structuredClone(value);
  } catch (error) {
    throw misuse(`a parameter is no SQL value: ${(error as Error).message}`);
  }
}
