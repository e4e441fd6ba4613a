import { expect, test } from "vitest";
import { Database } from "../../../engine/index.ts";
import { Random } from "../../support/random.ts";
import { withRealSqlite } from "../../support/sqlite-file.ts";

/** Indexes the texts, and has real SQLite tokenize them again and compare. */
function expectSameTokens(tokenizer: string, texts: readonly (string | Uint8Array)[]): void {
  const db = new Database().exec(`CREATE VIRTUAL TABLE t USING fts5(a, prefix=2, tokenize="${tokenizer}"); BEGIN`);
  const insert = db.prepare("INSERT INTO t VALUES (?)");
  for (const text of texts) insert.run(text);
  withRealSqlite(db.exec("COMMIT").serialize(), (sqlite) => {
    expect(sqlite.prepare("SELECT count(*) > 0 AS indexed FROM t_idx").get()).toEqual({ indexed: 1 });
    expect(sqlite.prepare("PRAGMA integrity_check").all()).toEqual([{ integrity_check: "ok" }]);
  });
}

/** Each character at the start of a word and inside one. */
function characters(from: number, to: number, step = 1): string[] {
  const texts: string[] = [];
  for (let point = from; point < to; point += step) {
    if (point >= 0xd800 && point < 0xe000) continue;
    const text = Math.floor(point / 1024 / step);
    texts[text] = `${texts[text] ?? ""}${String.fromCodePoint(point)}x${String.fromCodePoint(point)} `;
  }
  return texts.filter(Boolean);
}

test("unicode61 splits and folds every character as SQLite does", () => {
  const sparse = process.env.FTS_ALL_CHARACTERS ? 1 : 251;
  expectSameTokens("unicode61", [
    ...characters(0, 0x20000),
    ...characters(0x20000, 0x110000, sparse),
    ...characters(0xe0000, 0xe0200),
  ]);
});

test.each([
  "unicode61 remove_diacritics 0",
  "unicode61 remove_diacritics 2",
  "unicode61 categories 'Lu N* Mn Sc Pd Zs'",
  "unicode61 categories 'C* Ll Lt S* Po' separators 'x'",
  "unicode61 tokenchars '-_.€\u0301' separators 'aéЖ\u0300'",
  "ascii tokenchars '-é' separators 'x1É'",
  "trigram",
  "trigram case_sensitive 1",
  "trigram remove_diacritics 1",
  "porter trigram",
])("%s agrees with SQLite on characters, on invalid UTF-8 and on long words", (tokenizer) => {
  const random = new Random(1);
  const bytes = [
    0, 0x20, 0x41, 0x62, 0x80, 0x81, 0xa9, 0xbf, 0xc0, 0xc3, 0xcc, 0xe0, 0xed, 0xef, 0xf0, 0xf4, 0xf8, 0xfe, 0xff,
  ];
  const broken = Array.from({ length: 500 }, () => Uint8Array.from({ length: 12 }, () => random.pick(bytes)));
  const long = [`${"Ab".repeat(20000)} c`, `z${"é".repeat(17000)}`, `${"q".repeat(64)}É`];
  expectSameTokens(tokenizer, [...characters(0, 0x2200), ...broken, ...long]);
});

test.each(["porter", "porter porter ascii"])("%s stems as SQLite does", (tokenizer) => {
  const random = new Random(2);
  const suffixes =
    `ational tional enci anci izer logi bli abli alli entli eli ousli ization ation ator alism iveness fulness
    ousness aliti iviti biliti icate ative alize iciti ical ful ness al ance ence er ic able ible ant ement ment ent sion tion
    ion ou ism ate iti ous ive ize s ss sses ies es eed ed ing at bl iz y e ll l`.split(/\s+/);
  const letters = (most: number) =>
    Array.from({ length: random.int(0, most) }, () => random.pick([..."aeiouyybcllmstwxzé"])).join("");
  const word = () =>
    letters(random.chance(0.01) ? 70 : 5) +
    Array.from({ length: random.int(0, 2) }, () => random.pick(suffixes)).join("");
  expectSameTokens(
    tokenizer,
    Array.from({ length: 300 }, () => Array.from({ length: 100 }, word).join(" ")),
  );
});
