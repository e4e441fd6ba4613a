import { misuse, SqlError } from "../../../engine/errors.ts";
import type { Replica } from "../../replica/engine/replica.ts";
import type { SyncStatus } from "../../replica/status.ts";
import { type Channel, channelOf, whenGone } from "../browser.ts";
import {
  type Announcement,
  announcementsOf,
  type Call,
  type Greeting,
  type NumberedCall,
  type Outcome,
  type Settings,
  type SharedStatement,
  type SharedSubsets,
  type Signed,
  TABS_PROTOCOL,
  type ToOwner,
  type ToTab,
} from "../messages.ts";
import { sendError } from "../sent-error.ts";
import type { TokenSource } from "./token-source.ts";
import type { Writes } from "./writes.ts";

interface Tab {
  readonly id: string;
  readonly channel: Channel<Signed<ToTab>>;
  /** What ends each subscription, by its id. */
  readonly subscriptions: Map<number, () => void>;
  wantsLive: boolean;
  /** The browser can report a tab's end before its last writes have arrived, and those are still applied. */
  isGone: boolean;
}

/** Serves an open replica to every tab. */
export class Owner {
  readonly #id: string;
  readonly #url: string;
  readonly #replica: Replica;
  readonly #writes: Writes;
  readonly #tokens: TokenSource;
  readonly #tabs: Map<string, Tab> = new Map();
  #subsets: SharedSubsets = { revision: 0, tables: {} };
  #stopLive: (() => void) | undefined;

  constructor(id: string, { name, url }: Settings, replica: Replica, writes: Writes, tokens: TokenSource) {
    this.#id = id;
    this.#url = url;
    this.#replica = replica;
    this.#writes = writes;
    this.#tokens = tokens;
    replica.subscribeStatus(() => this.tellAll(statusMessage(replica.status)));
    channelOf<Signed<ToOwner>>(id).addEventListener("message", ({ data }) => this.#hear(data));
    const announcements = channelOf<Announcement>(announcementsOf(name));
    const announce = (): void => announcements.postMessage({ kind: "owner", id, protocol: TABS_PROTOCOL });
    announcements.addEventListener("message", ({ data }) => data.kind === "who" && announce());
    announce();
  }

  tellAll(message: ToTab): void {
    for (const tab of this.#tabs.values()) this.#tell(tab, message);
  }

  #tell(tab: Tab, message: ToTab): void {
    if (!tab.isGone) tab.channel.postMessage({ from: this.#id, message });
  }

  #hear({ from, message }: Signed<ToOwner>): void {
    if (message.kind === "hello") this.#greet(from, message);
    const tab = this.#tabs.get(from);
    if (tab === undefined) return;
    if (message.kind === "call") void this.#answer(tab, message);
    if (message.kind === "token") this.#tokens.answer(message.id, message.outcome);
    if (tab.isGone) return;
    if (message.kind === "subscribe" || message.kind === "unsubscribe") {
      tab.subscriptions.get(message.id)?.();
      tab.subscriptions.delete(message.id);
    }
    if (message.kind === "subscribe") this.#subscribe(tab, message.id, message.query);
    if (message.kind === "live") {
      tab.wantsLive = message.isWanted;
      this.#adjustLiveMode();
    }
  }

  #greet(id: string, greeting: Greeting): void {
    const known = this.#tabs.get(id);
    const tab = known ?? { id, channel: channelOf(id), subscriptions: new Map(), wantsLive: false, isGone: false };
    if (known === undefined) {
      const fault = this.#faultOf(greeting);
      if (fault) {
        this.#tell(tab, { kind: "rejected", error: sendError(fault) });
        tab.channel.close();
        return;
      }
      this.#tabs.set(id, tab);
      whenGone(id, () => this.#drop(tab));
      whenGone(
        id,
        this.#tokens.add((request) => this.#tell(tab, { kind: "token", id: request })),
      );
    }
    if (greeting.subsets.revision > this.#subsets.revision) this.#setSubsets(greeting.subsets);
    this.#tell(tab, { kind: "subsets", subsets: this.#subsets });
    this.#tell(tab, statusMessage(this.#replica.status));
  }

  /** A tab that only joins must pass the check that it would meet if it opened the file itself. */
  #faultOf({ url, user }: Greeting): Error | undefined {
    const bare = (address: string): string => address.replace(/\/+$/, "");
    if (bare(url) !== bare(this.#url)) return misuse(`another tab has this name open for the database ${this.#url}`);
    const owner = this.#replica.db.prepare("SELECT owner FROM _cf_quire_replica").pluck().get();
    if (user === undefined || owner === null || owner === user) return undefined;
    return new SqlError("the store belongs to another user: give each user a name of their own", "SQLITE_AUTH");
  }

  #drop(tab: Tab): void {
    for (const unsubscribe of tab.subscriptions.values()) unsubscribe();
    tab.subscriptions.clear();
    tab.channel.close();
    tab.isGone = true;
    tab.wantsLive = false;
    this.#adjustLiveMode();
  }

  #subscribe(tab: Tab, id: number, { sql, params }: SharedStatement): void {
    const show = (outcome: Outcome): void => this.#tell(tab, { kind: "rows", id, outcome });
    const onError = (error: unknown): void => show({ error: sendError(error) });
    tab.subscriptions.set(
      id,
      this.#replica.subscribe(sql, (value) => show({ value }), { params, onError }),
    );
  }

  #adjustLiveMode(): void {
    if ([...this.#tabs.values()].some(({ wantsLive }) => wantsLive)) this.#stopLive ??= this.#replica.live();
    else {
      this.#stopLive?.();
      this.#stopLive = undefined;
    }
  }

  #setSubsets(subsets: SharedSubsets): void {
    this.#replica.setSubsets(subsets.tables);
    this.#subsets = subsets;
    this.tellAll({ kind: "subsets", subsets });
  }

  /** The work starts before the first `await`, so calls take effect in the order in which they came. */
  async #answer(tab: Tab, numbered: NumberedCall): Promise<void> {
    const { id, call } = numbered;
    let outcome: Outcome;
    try {
      outcome = await (call.method === "batch"
        ? this.#writes.run(tab.id, numbered, call.statements)
        : this.#perform(call));
    } catch (error) {
      outcome = { error: sendError(error) };
    }
    this.#tell(tab, { kind: "answer", id, outcome });
  }

  /** Each of these does no harm if it is repeated, and so needs no receipt. */
  async #perform(call: Exclude<Call, { method: "batch" }>): Promise<Outcome> {
    if (call.method === "sync") return { value: await this.#replica.sync() };
    if (call.method === "refusals") return { value: this.#replica.refusals() };
    if (call.method === "dismiss") this.#replica.dismiss(call.refusal);
    if (call.method === "setSubsets") this.#setSubsets({ revision: this.#subsets.revision + 1, tables: call.tables });
    return { value: undefined };
  }
}

function statusMessage({ lastError, ...status }: SyncStatus): ToTab {
  return { kind: "status", status, lastError: lastError && sendError(lastError) };
}
