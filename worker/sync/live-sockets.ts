import { CHANGED, LIVE_PROTOCOL, PING, PONG, tokenAmong } from "../../formats/sync/live.ts";

/** An older socket is closed in place of being told, so that its device must show a valid token again. */
const LIFETIME_MILLISECONDS = 15 * 60_000;
const NORMAL_CLOSURE = 1000;

export interface Listeners {
  accept(request: Request): Response;
  announce(): void;
  closeAll(): void;
}

/** The WebSockets of the devices in live mode. They hibernate: an idle one does not keep the object awake. */
export class LiveSockets implements Listeners {
  readonly #state: DurableObjectState;
  #isAnnouncing: boolean = false;

  constructor(state: DurableObjectState) {
    this.#state = state;
  }

  /** A browser is not told why a WebSocket failed, so a plain request is answered too, and can show the reason. */
  accept(request: Request): Response {
    if (request.headers.get("upgrade")?.toLowerCase() !== "websocket") return Response.json({ protocol: 1 });
    const { 0: client, 1: server } = new WebSocketPair();
    this.#state.setWebSocketAutoResponse(new WebSocketRequestResponsePair(PING, PONG));
    this.#state.acceptWebSocket(server);
    server.serializeAttachment(Date.now() + LIFETIME_MILLISECONDS);
    return new Response(null, { status: 101, webSocket: client, headers: { "sec-websocket-protocol": LIVE_PROTOCOL } });
  }

  /** Commits with no `await` between them share one message, which the platform holds until they are durable. */
  announce(): void {
    if (this.#isAnnouncing) return;
    this.#isAnnouncing = true;
    queueMicrotask(() => {
      this.#isAnnouncing = false;
      for (const socket of this.#openSockets()) {
        if (socket.deserializeAttachment() > Date.now()) socket.send(CHANGED);
        else socket.close(NORMAL_CLOSURE);
      }
    });
  }

  closeAll(): void {
    for (const socket of this.#openSockets()) socket.close(NORMAL_CLOSURE);
  }

  #openSockets(): WebSocket[] {
    return this.#state.getWebSockets().filter(({ readyState }) => readyState === WebSocket.OPEN);
  }
}

/** Moves the token of a WebSocket's handshake to where the guard looks for one. */
export function withSocketToken(request: Request): Request {
  const protocols = request.method === "GET" ? request.headers.get("sec-websocket-protocol") : null;
  const token = protocols === null ? undefined : tokenAmong(protocols);
  if (token === undefined) return request;
  const moved = new Request(request);
  moved.headers.set("authorization", `Bearer ${token}`);
  return moved;
}
