// General tools for bytes and characters. The engine has its own, since it may depend on nothing, and hosts share them.

export { releaseBuffer } from "./bytes/release-buffer.ts";
export { sha256 } from "./bytes/sha256.ts";
export { codeAt, hexDigitValue, isSpace } from "./values/ascii.ts";
export { decodeUtf8, encodeUtf8, hasSurrogates, normalizeText, utf8Length } from "./values/utf8.ts";
