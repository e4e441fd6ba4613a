import type { ComponentChild, VNode } from "preact";
import { KEYWORDS, Tokenizer } from "../../engine/sql-text.ts";

/** SQL to read, coloured as in the editor. */
export function SqlText({ sql }: { readonly sql: string }): VNode {
  const pieces: ComponentChild[] = [];
  const tokens = new Tokenizer(sql, 0);
  let shown = 0;
  while (tokens.scan() !== "end") {
    const text = sql.slice(tokens.start, tokens.end);
    const style = KEYWORDS.has(tokens.kind)
      ? "keyword"
      : text.startsWith("'")
        ? "string"
        : /^\d/.test(text) && "number";
    if (!style) continue;
    pieces.push(sql.slice(shown, tokens.start), <span class={style}>{text}</span>);
    shown = tokens.end;
  }
  return (
    <code class="sql">
      {pieces}
      {sql.slice(shown)}
    </code>
  );
}
