import { HttpError } from "./errors.ts";

/** About what a parsed array or object takes, and one more value inside either. */
const CONTAINER_BYTES = 56;
const VALUE_BYTES = 8;
/** Parsed, a body may take this many times the most that it may be long, not counting its texts. */
const GROWTH = 4;
const LEAST_ROOM = 1024 * 1024;

const [QUOTE, BACKSLASH, COMMA, BRACKET, BRACE] = [...'"\\,[{'].map((character) => character.charCodeAt(0));

/** Refuses JSON such as `[{},{},{},…]`, which takes twenty times its length once it is parsed. */
export function requireFewParts(json: Uint8Array, maxBodyBytes: number): void {
  let room = Math.max(GROWTH * maxBodyBytes, LEAST_ROOM);
  if (json.length * CONTAINER_BYTES <= room) return;
  for (let at = 0; at < json.length && room >= 0; at++) {
    const byte = json[at];
    if (byte === COMMA) room -= VALUE_BYTES;
    else if (byte === BRACKET || byte === BRACE) room -= CONTAINER_BYTES;
    else if (byte === QUOTE) for (at++; at < json.length && json[at] !== QUOTE; at++) if (json[at] === BACKSLASH) at++;
  }
  if (room >= 0) return;
  const message = `The body has more arrays, objects and values than the limit maxBodyBytes, ${maxBodyBytes} bytes, allows.`;
  throw new HttpError(413, "over_limit", message, { hint: "Send it in several requests." });
}
