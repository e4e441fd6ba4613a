// Random documents and queries over a small vocabulary, in which a few words are in nearly every row.
import type { Random } from "../../support/random.ts";

const WORDS =
  `a the b run running runs c cat Cats catalog abc abcd abd ab É école ecole x1 naïve 日本語 relational relate
  zebra zeal z connect connected connection supercalifragilisticexpialidocious0123456789abcdefghij`.split(/\s+/);

const DEPTH = 2;

export function word(random: Random): string {
  if (random.chance(0.08)) return `w${random.int(0, 300)}`;
  return WORDS[Math.floor(random.next() ** 2.5 * WORDS.length)];
}

export function passage(random: Random, most = 12): string {
  const length = random.chance(0.03) ? random.int(0, 15 * most) : random.int(0, most);
  return Array.from({ length }, () => word(random) + random.pick([" ", " ", " ", " ", ", ", ". ", ": ", "-"])).join("");
}

export interface Dialect {
  readonly columns: readonly string[];
  readonly detail: string;
}

function phrase(random: Random, { detail }: Dialect): string {
  const one = () => (random.chance(0.2) ? `${word(random).slice(0, random.int(1, 3))}*` : word(random));
  if (detail !== "full" || random.chance(0.7)) return one();
  return random.chance(0.5) ? `${one()} + ${one()}` : `"${word(random)} ${word(random)}"`;
}

/** Unless it is the query's only filter it leaves the first column, since SQLite can give wrong rows for a filter that leaves none. */
function filter(random: Random, { columns, detail }: Dialect, isOnly: boolean): string {
  if (detail === "none" || random.chance(0.8)) return "";
  const other = random.pick(columns.slice(1));
  return `${random.pick([columns[0], `-${other}`, `{${other} ${columns[0]}}`, ...(isOnly ? [other, `-${columns[0]}`] : [])])} : `;
}

/**
 * SQLite can count the phrases of a NEAR group, or of the right side of a NOT, in a row that they do not make match.
 * With `ranked`, the query avoids that, so that its ranks and snippets can be compared.
 */
export function matchQuery(random: Random, dialect: Dialect, ranked: boolean, depth = DEPTH, isInner = false): string {
  const operand = (inner: boolean) => matchQuery(random, dialect, ranked, depth - 1, isInner || inner);
  const isFull = dialect.detail === "full";
  if (depth > 0 && random.chance(0.5)) {
    const operator = random.pick(ranked && isInner ? ["AND", "OR"] : ["AND", "OR", "OR", "NOT"]);
    return `${filter(random, dialect, false)}(${operand(operator === "OR")} ${operator} ${operand(operator !== "AND")})`;
  }
  const start = filter(random, dialect, depth === DEPTH);
  if (isFull && !(ranked && isInner) && random.chance(0.15)) {
    const phrases = Array.from({ length: random.int(2, 3) }, () => phrase(random, dialect));
    return `${start}NEAR(${phrases.join(" ")}${random.chance(0.7) ? `, ${random.int(0, 4)}` : ""})`;
  }
  const second = random.chance(0.2) ? ` ${phrase(random, dialect)}` : "";
  return `${start}${isFull && random.chance(0.1) ? "^" : ""}${phrase(random, dialect)}${second}`;
}
