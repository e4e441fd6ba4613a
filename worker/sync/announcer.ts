// Tells the devices in live mode of the commits that they may see, and no others.
import { type Connection, StepBudget } from "../../engine/host.ts";
import type { Caller } from "../access/caller.ts";
import type { Tenant } from "../tenant/tenant.ts";
import type { CallerView } from "./caller-view.ts";
import type { TableChange } from "./change-log.ts";
import { tokenDigest } from "./device-view.ts";
import { Interests } from "./interests.ts";
import type { Listener, Listeners } from "./live-sockets.ts";

/** The steps for learning what one device cares about, and what all do after one commit. Past them, a device is woken. */
const STEPS_FOR_ONE = 200_000;
const STEPS_FOR_ALL = 1_000_000;

type AnnouncerHost = Pick<Tenant, "exists" | "connect">;

/** What has been worked out about one device. It holds until the schema or the rules change. */
interface Follower {
  readonly view: CallerView;
  readonly interests: Interests;
}

export class Announcer {
  readonly #sockets: Listeners;
  readonly #host: AnnouncerHost;
  readonly #viewOn: (connection: Connection) => CallerView;
  #followers: WeakMap<Listener, Follower> = new WeakMap();
  #waiting: TableChange[] | "anything" | undefined;
  /** Of the device that is being looked at. */
  #connection: Connection | undefined;
  #spent: number = 0;

  constructor(sockets: Listeners, host: AnnouncerHost, viewOn: (connection: Connection) => CallerView) {
    this.#sockets = sockets;
    this.#host = host;
    this.#viewOn = viewOn;
  }

  /** Commits with no `await` between them share one message, which the platform holds until they are durable. */
  announce(changes: readonly TableChange[] | "anything"): void {
    if (this.#waiting === undefined) queueMicrotask(() => this.#tellAll());
    if (changes === "anything") this.#waiting = changes;
    this.#waiting ??= [];
    if (this.#waiting === "anything" || changes === "anything") return;
    for (const [table, , footprint] of changes)
      this.#waiting.push(footprint ? [table, null, footprint] : [table, null]);
  }

  /** A device has pulled with claims that show it other rows, so the sockets with its old ones must be opened again. */
  retire(token: string): void {
    for (const { socket, caller } of this.#sockets.all()) {
      if (caller && tokenDigest(caller) === token) this.#sockets.close(socket);
    }
  }

  closeAll(): void {
    for (const { socket } of this.#sockets.all()) this.#sockets.close(socket);
  }

  #tellAll(): void {
    const changes = this.#waiting ?? [];
    const now = Date.now();
    this.#waiting = undefined;
    this.#spent = 0;
    if (changes === "anything") this.#followers = new WeakMap();
    if (!this.#host.exists) return;
    for (const listener of this.#sockets.all()) {
      if (listener.expiresAt <= now) this.#sockets.close(listener.socket);
      else if (changes === "anything" || this.#concerns(listener, changes)) this.#sockets.wake(listener);
    }
  }

  #concerns(listener: Listener, changes: readonly TableChange[]): boolean {
    if (listener.caller === undefined) return true;
    try {
      const { view, interests } = this.#followers.get(listener) ?? this.#follow(listener, listener.caller);
      const shifts = ([table, , footprint]: TableChange): boolean =>
        view.inputsFrom(table).some((input) => interests.changesVerdicts(input, footprint));
      if (view.followsEveryCommit || changes.some(shifts)) {
        interests.forget();
        return true;
      }
      return changes.some(([table, , footprint]) => {
        const viewed = view.table(table);
        return viewed !== undefined && (!viewed.policy || interests.touches(viewed.policy.reach, footprint));
      });
    } catch {
      // The commit stands, and nobody waits for this. The device's own pull will meet the fault and report it.
      this.#followers.delete(listener);
      return true;
    } finally {
      this.#spent += this.#connection?.budget?.spent ?? 0;
      this.#connection?.close();
      this.#connection = undefined;
    }
  }

  #follow(listener: Listener, caller: Caller): Follower {
    const connect = (): Connection => {
      this.#connection ??= this.#host.connect(caller, { budget: new StepBudget(STEPS_FOR_ONE) });
      return this.#connection;
    };
    const interests = new Interests(() => (this.#spent < STEPS_FOR_ALL ? connect() : undefined));
    const follower = { view: this.#viewOn(connect()), interests };
    this.#followers.set(listener, follower);
    return follower;
  }
}
