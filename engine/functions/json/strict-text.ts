/** A pattern cannot count brackets, so this one spells out each level, and doubles in size with each. */
const PATTERN_DEPTH = 4;
/** The pattern keeps a stack that grows with the text. */
const MAX_PATTERN_LENGTH = 1 << 16;

const SPACE = String.raw`[ \n\r\t]*`;
const UNESCAPED = String.raw`[^"\\\0-\x1f]*`;
const STRING = String.raw`"${UNESCAPED}(?:\\(?:["\\/bfnrt]|u[\da-fA-F]{4})${UNESCAPED})*"`;
const SCALAR = String.raw`${STRING}|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null`;

/** No text matches it in two ways, so a failure takes linear time. */
function valuePattern(depth: number): string {
  if (depth === 0) return `(?:${SCALAR})`;
  const value = valuePattern(depth - 1) + SPACE;
  const members = String.raw`(?:${STRING}${SPACE}:${SPACE}${value}(?:,${SPACE}(?=")|(?=\})))*`;
  const elements = String.raw`(?:${value}(?:,${SPACE}(?=[^\]])|(?=\])))*`;
  return String.raw`(?:${SCALAR}|\{${SPACE}${members}\}|\[${SPACE}${elements}\])`;
}

const SHALLOW_JSON = new RegExp(`^${SPACE}${valuePattern(PATTERN_DEPTH)}${SPACE}$`);

/**
 * A quick proof that a text is RFC 8259 JSON. False only means that the parser must decide.
 * The pattern runs as machine code, several times faster than a loop over the characters.
 */
export function isSurelyStrict(text: string): boolean {
  return text.length <= MAX_PATTERN_LENGTH && SHALLOW_JSON.test(text);
}
