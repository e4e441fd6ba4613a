/** SQL text as a tree that knows how it can be made smaller without losing its one right answer. */
export type Sql = string | SqlNode;

export interface SqlNode {
  parts: readonly Sql[];
  /** Set on a list, any part of which may go while one is left. */
  readonly separator?: string;
  /** What may stand in its place. */
  readonly simpler?: readonly Sql[];
  /** The same meaning, spelled so that SQLite's optimizer leaves it alone. */
  readonly unoptimized?: Sql;
}

export function sql(texts: TemplateStringsArray, ...values: (Sql | number)[]): SqlNode {
  const parts: Sql[] = [texts[0]];
  values.forEach((value, index) => {
    parts.push(typeof value === "number" ? String(value) : value, texts[index + 1]);
  });
  return { parts };
}

export function shrinkable(whole: Sql, ...simpler: Sql[]): SqlNode {
  return { parts: [whole], simpler };
}

export function optional(part: Sql): SqlNode {
  return shrinkable(part, "");
}

export function list(parts: readonly Sql[], separator = ", "): SqlNode {
  return { parts, separator };
}

/** A list that needs all of its parts. */
export function tuple(parts: readonly Sql[], separator = ", "): SqlNode {
  return { parts: parts.flatMap((part, index) => (index === 0 ? [part] : [separator, part])) };
}

export function optimizable(usual: Sql, unoptimized: Sql): SqlNode {
  return { parts: [usual], unoptimized };
}

/** A condition that no planner looks into, so that rows are visited in the table's own order. */
export function opaque(condition: Sql): SqlNode {
  return sql`ifnull(${condition}, 0)`;
}

export function filterOn(condition: Sql): SqlNode {
  return optimizable(condition, opaque(condition));
}

/** SQLite neither flattens a materialized table or a subquery that has an OFFSET, nor pushes a condition into it. */
export function nested(query: Sql): SqlNode {
  return optimizable(query, sql`WITH fence AS MATERIALIZED (${query}) SELECT * FROM fence LIMIT -1 OFFSET 0`);
}

/** Terms of an ORDER BY. Behind a key that ties every row, SQLite can neither skip nor shorten the sort. */
export function sortedOn(terms: Sql): SqlNode {
  return optimizable(terms, sql`random() * 0, ${terms}`);
}

export function render(text: Sql, optimized = true): string {
  if (typeof text === "string") return text;
  if (!optimized && text.unoptimized !== undefined) return render(text.unoptimized, optimized);
  return text.parts.map((part) => render(part, optimized)).join(text.separator ?? "");
}
