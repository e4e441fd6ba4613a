// Writes engine/fts5/text/unicode-data.ts. An index is only readable by a tokenizer that splits and folds exactly as
// its writer did, and FTS5 stays at Unicode 6.1, so the tables come from watching real SQLite tokenize each character.
// usage: node scripts/unicode-tables.ts
import { writeFileSync } from "node:fs";
import { DatabaseSync } from "node:sqlite";

const CATEGORIES = "Cc Cf Cn Co Cs Ll Lm Lo Lt Lu Mc Me Mn Nd Nl No Pc Pd Pe Pf Pi Po Ps Sc Sk Sm So Zl Zp Zs";
const POINTS = 0x110000;
/** No character above this one has a case or a diacritic. */
const LAST_FOLDED = 0x1ffff;
const BLOCK = 256;
const SPACE = 0x20;
const LINE = 112;

const db = new DatabaseSync(":memory:");
const names = CATEGORIES.split(" ");

function isSurrogate(point: number): boolean {
  return point >= 0xd800 && point <= 0xdfff;
}

function range(start: number, count: number): number[] {
  return Array.from({ length: count }, (_: unknown, index: number): number => start + index);
}

function makeTable(tokenizer: string): void {
  db.exec(`DROP TABLE IF EXISTS t; CREATE VIRTUAL TABLE t USING fts5(a, content='', tokenize="${tokenizer}")`);
}

/** Calls `mark` for each character that starts a token when these categories do. */
function findTokens(categories: readonly string[], mark: (point: number) => void): void {
  makeTable(`unicode61 remove_diacritics 0 categories '${categories.join(" ")}' separators ' '`);
  const insert = db.prepare("INSERT INTO t(a) VALUES (?)");
  const size = db.prepare("SELECT sz FROM t_docsize WHERE id = ?");
  const probe = (points: readonly number[]): void => {
    const { lastInsertRowid } = insert.run(
      points.map((point: number): string => String.fromCodePoint(point)).join(" "),
    );
    const varint = size.get(lastInsertRowid)?.sz as Uint8Array;
    const count = varint.reduce((sum: number, byte: number): number => sum * 128 + (byte & 127), 0);
    if (count === points.length) points.forEach(mark);
    else if (count > 0)
      for (const part of [points.slice(0, points.length / 2), points.slice(points.length / 2)]) probe(part);
  };
  db.exec("BEGIN");
  for (let start = 0; start < POINTS; start += BLOCK) if (!isSurrogate(start)) probe(range(start, BLOCK));
  db.exec("ROLLBACK");
}

/** Pairs of a length and a category's number. Number 0 is for unassigned characters, which are always in tokens. */
function categoryRuns(): number[] {
  const numbers = new Uint8Array(POINTS);
  for (let bit = 1; bit <= names.length; bit *= 2) {
    const chosen = names.filter((_: string, index: number): boolean => ((index + 1) & bit) !== 0);
    findTokens(chosen, (point: number): void => {
      numbers[point] |= bit;
    });
  }
  numbers[0] = names.indexOf("Cc") + 1;
  numbers[SPACE] = names.indexOf("Zs") + 1;
  numbers.fill(names.indexOf("Cs") + 1, 0xd800, 0xe000);
  const runs: number[] = [];
  for (let start = 0, end = 0; start < POINTS; start = end) {
    while (numbers[end] === numbers[start]) end++;
    runs.push(end - start, numbers[start] > names.length ? 0 : numbers[start]);
  }
  return runs;
}

/** What each character becomes inside a token: 0 if it is dropped. */
function folds(removeDiacritics: number): number[] {
  makeTable(`unicode61 remove_diacritics ${removeDiacritics} categories '${CATEGORIES}' separators ' '`);
  db.exec("CREATE VIRTUAL TABLE IF NOT EXISTS v USING fts5vocab(t, instance)");
  const folded = range(0, LAST_FOLDED + 1);
  const points = folded.filter(
    (point: number): boolean => point >= 0x80 && !isSurrogate(point) && point >> 1 !== 0x7fff,
  );
  db.prepare("INSERT INTO t(a) VALUES (?)").run(
    points.map((point: number): string => `x${String.fromCodePoint(point)}`).join(" "),
  );
  for (const { term, offset } of db.prepare("SELECT term, offset FROM v").iterate()) {
    folded[points[offset as number]] = (term as string).codePointAt(1) ?? 0;
  }
  return folded;
}

/** Pairs of the distance from the last character listed, and a value. */
function differences(before: readonly number[], after: readonly number[], value: (point: number) => number): number[] {
  const pairs: number[] = [];
  let last = 0;
  after.forEach((folded: number, point: number): void => {
    if (folded === before[point]) return;
    pairs.push(point - last, value(point));
    last = point;
  });
  return pairs;
}

/** Base 26, with a capital for the last digit of each number. */
function spell(number: number): string {
  let text = String.fromCharCode(65 + (number % 26));
  for (let rest = Math.floor(number / 26); rest > 0; rest = Math.floor(rest / 26)) {
    text = String.fromCharCode(97 + (rest % 26)) + text;
  }
  return text;
}

function constant(comment: string, name: string, numbers: readonly number[]): string {
  const lines =
    numbers
      .map(spell)
      .join("")
      .match(new RegExp(`.{1,${LINE}}`, "g")) ?? [];
  return `\n/** ${comment} */\nexport const ${name}: string =\n${lines.map((line: string): string => `  "${line}"`).join(" +\n")};\n`;
}

const [cased, plain, plainer] = [0, 1, 2].map(folds);
const shift = (point: number): number => 2 * Math.abs(cased[point] - point) + (cased[point] < point ? 1 : 0);
writeFileSync(
  new URL("../engine/fts5/text/unicode-data.ts", import.meta.url),
  `// Written by scripts/unicode-tables.ts. Each string is a list of pairs of numbers in base 26, in which a capital is the
// last digit of a number. A character is given as its distance from the one before it in the list.

/** The general categories, numbered from 1. */
export const CATEGORY_NAMES: string =
  "${CATEGORIES}";
${constant("A count of characters, and their category, or 0 if Unicode 6.1 has none.", "CATEGORY_RUNS", categoryRuns())}${constant(
  "A character, and twice the distance to its lower case, plus 1 if that comes before it.",
  "CASE_FOLDS",
  differences(range(0, LAST_FOLDED + 1), cased, shift),
)}${constant(
  "A character, and the letter that `remove_diacritics 1` makes of it, or 0 if it is only a diacritic.",
  "SINGLE_DIACRITICS",
  differences(cased, plain, (point: number): number => plain[point]),
)}${constant(
  "The same for what `remove_diacritics 2` adds.",
  "MULTIPLE_DIACRITICS",
  differences(plain, plainer, (point: number): number => plainer[point]),
)}`,
);
