import type { Random } from "../../test/support/random.ts";
import type { Passage } from "../datasets/speeches.ts";
import type { Cell } from "../protocol.ts";
import type { Workload } from "./workload.ts";

/** A way to index the table `passages`, and the searches that suit it. */
export interface SearchSuite {
  readonly name: string;
  readonly schema: readonly string[];
  readonly workloads: readonly Workload[];
}

type Maker = (random: Random) => string;

/** As most applications do it: an ordinary table, and an index that triggers keep current. */
export function searchableTable(options: string): string[] {
  const add = "INSERT INTO search (rowid, title, body) VALUES (new.id, new.title, new.body);";
  const remove = "INSERT INTO search (search, rowid, title, body) VALUES ('delete', old.id, old.title, old.body);";
  return [
    "CREATE TABLE passages (id INTEGER PRIMARY KEY, title TEXT, body TEXT)",
    `CREATE VIRTUAL TABLE search USING fts5(title, body, content=passages, content_rowid=id, ${options})`,
    `CREATE TRIGGER added AFTER INSERT ON passages BEGIN ${add} END`,
    `CREATE TRIGGER removed AFTER DELETE ON passages BEGIN ${remove} END`,
    `CREATE TRIGGER changed AFTER UPDATE ON passages BEGIN ${remove} ${add} END`,
  ];
}

export function searchSuites(passages: readonly Passage[]): SearchSuite[] {
  const wordsOf = ({ body }: Passage): string[] => body.toLowerCase().match(/[a-z]+/g) ?? [];
  const counts = new Map<string, number>();
  for (const passage of passages) for (const word of wordsOf(passage)) counts.set(word, (counts.get(word) ?? 0) + 1);
  const byFrequency = [...counts].sort((left, right) => right[1] - left[1]).map(([word]) => word);
  const ranked = (from: number, to: number): Maker => {
    const words = byFrequency.slice(from, to);
    return (random: Random): string => random.pick(words);
  };
  const [common, usual, rare] = [ranked(0, 20), ranked(100, 1000), ranked(3000, 12_000)];
  const run = (length: number): Maker => {
    return (random: Random): string => {
      const words = wordsOf(random.pick(passages));
      return words.length < length + 2 ? "the union" : words.slice(2, 2 + length).join(" ");
    };
  };
  const start = (length: number): Maker => {
    const long = byFrequency.slice(100, 3000).filter((word) => word.length >= length);
    return (random: Random): string => random.pick(long).slice(0, length);
  };
  /** Fills each `_` of the template from the next maker. */
  const search = (name: string, sql: string, template: string, ...makers: Maker[]): Workload => ({
    name: `search: ${name}`,
    sql,
    params(random: Random): Cell[] {
      let next = 0;
      return [template.replaceAll("_", () => makers[next++](random))];
    },
  });
  const from = "FROM passages WHERE passages MATCH ?";
  const [count, best] = [`SELECT count(*) AS n ${from}`, `SELECT rowid, title, rank ${from} ORDER BY rank LIMIT 10`];
  const snippets = (table: string): string =>
    `SELECT rowid, snippet(${table}, 1, '<b>', '</b>', '…', 16) AS text FROM ${table}(?) ORDER BY rank LIMIT 10`;
  const write = (name: string, sql: string, params: Workload["params"], calls: number): Workload => ({
    name: `indexing: ${name}`,
    sql,
    params,
    write: { calls, check: "SELECT count(*) AS n, sum(rowid) AS sum FROM search('the OR people')" },
  });
  const insert = "INSERT INTO passages (title, body) VALUES (?, ?)";
  const passage = (random: Random): Cell[] => Object.values(random.pick(passages));
  const id = (random: Random): number => random.int(1, passages.length);
  return [
    {
      name: "own content",
      schema: ["CREATE VIRTUAL TABLE passages USING fts5(title, body)"],
      workloads: [
        search("rare word, all rows", `SELECT rowid, title, body ${from}`, "_", rare),
        search("rare word, best ten", best, "_", rare),
        search("usual word, count", count, "_", usual),
        search("usual word, best ten", best, "_", usual),
        search("common word, count", count, "_", common),
        search("common word, best ten", best, "_", common),
        search("common word, first ten", `SELECT rowid, title ${from} ORDER BY rowid LIMIT 10`, "_", common),
        search("common word, newest ten", `SELECT rowid, title ${from} ORDER BY rowid DESC LIMIT 10`, "_", common),
        search("two words, best ten", best, "_ _", usual, usual),
        search("rare and common word", count, "_ _", rare, common),
        search("any of four, best ten", best, "_ OR _ OR _ OR _", usual, usual, rare, usual),
        search("one word but not another", count, "_ NOT _", usual, common),
        search("phrase of two, count", count, '"_"', run(2)),
        search("phrase of four, best ten", best, '"_"', run(4)),
        search("NEAR", count, "NEAR(_ _, 5)", usual, common),
        search("column filter", count, "title : (john OR james) AND body : _", usual),
        search("prefix, no prefix index", best, "_*", start(4)),
        search("weighted bm25", `SELECT rowid ${from} ORDER BY bm25(passages, 5, 1), rowid LIMIT 10`, "_", usual),
        search("snippets of the best ten", snippets("passages"), "_ OR _", usual, rare),
        search("highlight of all rows", `SELECT highlight(passages, 1, '<b>', '</b>') AS text ${from}`, "_", usual),
      ],
    },
    {
      name: "triggers, porter, prefixes",
      schema: searchableTable("tokenize=porter, prefix='2 3'"),
      workloads: [
        search("as you type", "SELECT rowid, title FROM search(?) ORDER BY rank LIMIT 10", "_ _*", usual, start(3)),
        search("external snippets", snippets("search"), "_", usual),
        search(
          "join and filter",
          "SELECT p.id, p.body FROM search(?) JOIN passages AS p ON p.id = search.rowid WHERE p.title > '18' ORDER BY rank, p.id LIMIT 20",
          "_",
          usual,
        ),
        write("a statement for each row", insert, passage, 1000),
        write(
          "updates",
          "UPDATE passages SET title = ?, body = ? WHERE id = ?",
          (random) => [...passage(random), id(random)],
          300,
        ),
        write("deletes", "DELETE FROM passages WHERE id = ?", (random) => [id(random)], 300),
      ],
    },
    {
      name: "trigrams",
      schema: ["CREATE VIRTUAL TABLE passages USING fts5(title, body, tokenize=trigram)"],
      workloads: [
        search("trigram LIKE", "SELECT count(*) AS n FROM passages WHERE body LIKE ?", "%_%", start(7)),
        search("trigram substring, best ten", best, "_", start(6)),
      ],
    },
  ];
}
