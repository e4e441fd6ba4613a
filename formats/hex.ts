import { hexDigitValue } from "../engine/bytes.ts";

const NOT_HEX = /[^\da-f]/i;

/** The bytes, or `undefined` if the text is not pairs of hexadecimal digits. */
export function fromHex(text: string): Uint8Array | undefined {
  if (text.length % 2 !== 0 || NOT_HEX.test(text)) return undefined;
  const bytes = new Uint8Array(text.length / 2);
  for (let at = 0; at < bytes.length; at++) {
    bytes[at] = 16 * hexDigitValue(text.charCodeAt(2 * at)) + hexDigitValue(text.charCodeAt(2 * at + 1));
  }
  return bytes;
}
