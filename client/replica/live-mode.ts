import { CHANGED, PING, protocolsFor } from "../../formats/sync/live.ts";
import type { ClientOptions } from "../transport.ts";

/** The part of the standard WebSocket that live mode uses. The `ws` package has it too. */
export interface LiveSocket {
  addEventListener(type: "open" | "message" | "close" | "error", listener: (event: object) => void): void;
  send(text: string): void;
  close(): void;
}

export type LiveSocketClass = new (url: string, protocols: string[]) => LiveSocket;

export interface LiveOptions {
  /** In place of the global one, which Node 20 lacks. */
  readonly WebSocket?: LiveSocketClass | undefined;
  /** Hears of each sync that fails. Another follows after a pause. */
  readonly onError?: ((error: unknown) => void) | undefined;
}

export interface LiveHost extends Pick<ClientOptions, "token"> {
  /** Of the database, with no slash at its end. */
  readonly url: string;
  sync(): Promise<unknown>;
  /** Whether rows can come and go as time passes, which no commit announces. Each heartbeat then syncs. */
  readsClock?(): boolean;
  /** Hears that the socket has closed, or has gone silent. */
  onDropped?(): void;
}

type Timer = ReturnType<typeof setTimeout>;

const FIRST_PAUSE_MILLISECONDS = 250;
const MAX_PAUSE_MILLISECONDS = 30_000;
/** A socket that has been silent for two of these is dead, though the network may never say so. */
const HEARTBEAT_MILLISECONDS = 30_000;

/** Syncs whenever either side has changed, and keeps trying while there is no network. */
export class LiveMode {
  readonly #host: LiveHost;
  readonly #Socket: LiveSocketClass;
  readonly #onError: LiveOptions["onError"];
  readonly #reconnection: Backoff = new Backoff();
  readonly #retry: Backoff = new Backoff();
  #hangUp: (() => void) | undefined;
  #isStopped: boolean = false;
  #isSyncing: boolean = false;
  #isWanted: boolean = false;

  constructor(host: LiveHost, options: LiveOptions & { readonly WebSocket: LiveSocketClass }) {
    this.#host = host;
    this.#Socket = options.WebSocket;
    this.#onError = options.onError;
    this.#connect();
    this.wake();
  }

  /** Has a sync start soon. However many calls come during one, a single further one follows it. */
  wake(): void {
    this.#isWanted = true;
    if (!this.#isSyncing) void this.#syncWhileWanted();
  }

  stop(): void {
    this.#isStopped = true;
    this.#hangUp?.();
    this.#reconnection.reset();
    this.#retry.reset();
  }

  async #syncWhileWanted(): Promise<void> {
    this.#isSyncing = true;
    try {
      while (this.#isWanted && !this.#isStopped) {
        this.#isWanted = false;
        await this.#host.sync();
        this.#retry.reset();
      }
    } catch (error) {
      if (this.#isStopped) return;
      this.#retry.after(() => this.wake());
      this.#onError?.(error);
    } finally {
      this.#isSyncing = false;
    }
  }

  #connect(): void {
    this.#openSocket().catch((error) => {
      this.#reconnect();
      this.#onError?.(error);
    });
  }

  #reconnect(): void {
    if (!this.#isStopped) this.#reconnection.after(() => this.#connect());
  }

  async #openSocket(): Promise<void> {
    const { url, token } = this.#host;
    const protocols = protocolsFor(typeof token === "function" ? await token() : token);
    if (this.#isStopped) return;
    const socket = new this.#Socket(`${url.replace(/^http/, "ws")}/sync/live`, protocols);
    let wasHeard = false;
    const heartbeat = setInterval(() => {
      if (wasHeard) socket.send(PING);
      else hangUp();
      wasHeard = false;
      if (this.#host.readsClock?.()) this.wake();
    }, HEARTBEAT_MILLISECONDS);
    const hangUp = (): void => {
      if (this.#hangUp !== hangUp) return;
      this.#hangUp = undefined;
      clearInterval(heartbeat);
      socket.close();
      if (!this.#isStopped) this.#host.onDropped?.();
      this.#reconnect();
    };
    this.#hangUp = hangUp;
    socket.addEventListener("open", () => {
      wasHeard = true;
      this.#reconnection.reset();
      // Nobody told it of the commits made while it was away.
      this.wake();
    });
    socket.addEventListener("message", (event) => {
      wasHeard = true;
      if ("data" in event && event.data === CHANGED) this.wake();
    });
    socket.addEventListener("close", hangUp);
    socket.addEventListener("error", hangUp);
  }
}

/** Pauses that double, and are spread so that devices which failed together do not return together. */
class Backoff {
  #failures: number = 0;
  #timer: Timer | undefined;

  after(work: () => void): void {
    const pause = Math.min(MAX_PAUSE_MILLISECONDS, FIRST_PAUSE_MILLISECONDS * 2 ** this.#failures++);
    this.#cancel();
    this.#timer = setTimeout(work, pause * (0.5 + Math.random() / 2));
  }

  reset(): void {
    this.#cancel();
    this.#failures = 0;
  }

  #cancel(): void {
    if (this.#timer !== undefined) clearTimeout(this.#timer);
  }
}
