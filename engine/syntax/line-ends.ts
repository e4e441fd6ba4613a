import { Tokenizer } from "./tokenizer.ts";

/**
 * Whether a script's lines end in bare carriage returns. Only a line feed ends a comment, so its first comment would hide
 * all the rest. It is undecided until the text has a line end outside a literal.
 */
export function endsLinesWithReturn(text: string): boolean | undefined {
  if (text.includes("\n")) return false;
  if (!text.includes("\r")) return undefined;
  const tokens = new Tokenizer(text, 0);
  for (let end = 0; end < text.length; end = tokens.end) {
    const kind = tokens.scan();
    if (text.slice(end, tokens.start).includes("\r")) return true;
    if (kind === "end") break;
  }
  return undefined;
}
