// `fts5_locale(locale, text)` makes a blob: a mark that no other value is likely to start with, the locale, a 0 byte and
// the text. The built-in tokenizers treat all locales alike, so a locale is only stored and given back.
import { toBytes, toText } from "../values/convert.ts";
import { decodeUtf8 } from "../values/utf8.ts";
import type { Value } from "../values/value.ts";
import { ByteList } from "./bytes.ts";

const MARK = Uint8Array.of(0, 0xe3, 0x9b, 0x51, 0xc7, 0x2a, 0xf4, 0x86, 0x1d, 0xb8, 0x6e, 0xd2, 0x47, 0xa9, 0x03, 0xfc);

export function withLocale(locale: Value, text: Value): Value {
  if (locale === null || toText(locale) === "") return text === null ? null : toText(text);
  const blob = new ByteList();
  for (const part of [MARK, toBytes(toText(locale).split("\0")[0]), Uint8Array.of(0), toBytes(text ?? "")]) {
    blob.append(part, 0, part.length);
  }
  return blob.view().slice();
}

export function hasLocale(value: Value): value is Uint8Array {
  if (!(value instanceof Uint8Array) || value.length <= MARK.length) return false;
  return MARK.every((byte: number, at: number): boolean => value[at] === byte) && value.includes(0, MARK.length);
}

export function localeOf(value: Value): string | null {
  return hasLocale(value) ? decodeUtf8(value, MARK.length, value.indexOf(0, MARK.length)) : null;
}

export function withoutLocale(value: Value): Value {
  return hasLocale(value) ? decodeUtf8(value, value.indexOf(0, MARK.length) + 1, value.length) : value;
}
