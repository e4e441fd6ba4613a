import { toText } from "../../values/convert.ts";
import { checkLength } from "../../values/length-limit.ts";
import { beforeNul, doubleQuotes, quoteValue } from "../../values/literal.ts";
import { decodeUtf8, encodeUtf8, isAscii } from "../../values/utf8.ts";
import type { Value } from "../../values/value.ts";
import { characterEnd, skipCharacters } from "../characters.ts";
import { escapeControls, quoteWithEscapes } from "../encoding.ts";
import type { Style } from "./template.ts";

/** For the conversions `s z q Q w`. */
export function formatString(value: Value, conversion: string, style: Style): string {
  if (value === null && conversion === "Q") return truncate("NULL", style);
  const absent = conversion === "s" || conversion === "z" ? "" : "(NULL)";
  const text = truncate(value === null ? absent : beforeNul(toText(value)), style);
  switch (conversion) {
    case "q":
      return doubleQuotes(style.alternate ? escapeControls(text) : text, "'");
    case "Q":
      return style.alternate ? quoteWithEscapes(text) : quoteValue(text);
    case "w":
      return doubleQuotes(text, '"');
    default:
      return text;
  }
}

/** The precision counts bytes, and may cut a character in two, unless the `!` flag makes it count characters. */
function truncate(text: string, { precision, extended }: Style): string {
  if (precision === undefined) return text;
  if (extended) return text.slice(0, skipCharacters(text, 0, precision));
  if (isAscii(text)) return text.slice(0, precision);
  const bytes = encodeUtf8(text);
  return decodeUtf8(bytes, 0, Math.min(precision, bytes.length));
}

/** `%c`: the first character of a text, as many times as the precision says. */
export function formatCharacter(value: Value, style: Style, maxLength: number): string {
  const text = toText(value ?? "");
  const character = text === "" ? "\0" : text.slice(0, characterEnd(text, 0));
  const count = Math.max(style.precision ?? 1, 1);
  checkLength(character.length * count, maxLength);
  return character.repeat(count);
}
