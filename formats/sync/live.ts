// Live mode's socket carries no data. It only says that there may be something to pull.
import { fromBase64, toBase64 } from "../base64.ts";

export const LIVE_PROTOCOL = "quire.sync.1";
export const CHANGED = "changed";
export const PING = "ping";
export const PONG = "pong";

/** A browser cannot set a WebSocket's headers, and a URL gets logged. So the token goes as a second subprotocol. */
const BEARER = "bearer.";

export function protocolsFor(token: string | undefined): string[] {
  if (!token) return [LIVE_PROTOCOL];
  const encoded = toBase64(new TextEncoder().encode(token)).replaceAll("+", "-").replaceAll("/", "_");
  return [LIVE_PROTOCOL, BEARER + encoded.replaceAll("=", "")];
}

/** The token in a `Sec-WebSocket-Protocol` header, if it has one that could stand in another header. */
export function tokenAmong(protocols: string): string | undefined {
  const offered = protocols.split(/\s*,\s*/).find((protocol) => protocol.startsWith(BEARER));
  const bytes = offered && fromBase64(offered.slice(BEARER.length).replaceAll("-", "+").replaceAll("_", "/"));
  const token = bytes ? new TextDecoder().decode(bytes) : "";
  return /^[ -~]+$/.test(token) ? token : undefined;
}
