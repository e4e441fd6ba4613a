import { expect, test } from "vitest";
import { utf16PageFaults } from "../../../engine/connection/utf16-check.ts";
import { MemoryStore } from "../../../engine/store/memory-store.ts";
import { sqliteFile } from "../../support/sqlite-file.ts";

const SCHEMA_FORMAT_BYTE = 47;
const TEXTS = ["a", "A", "b ", "b", "é", "É", "Ā", "ÿ", "語", "😀", "\uffee", "\ufeffx", "", "_", "я"].map(
  (text) => `('${text}')`,
);
const SCHEMA = `CREATE TABLE t(a); INSERT INTO t VALUES ${TEXTS}, (NULL), (1), (1.5), (x'00'), (CAST(x'00d8d800' AS TEXT));
  CREATE INDEX plain ON t(a); CREATE INDEX folded ON t(a COLLATE nocase); CREATE INDEX trimmed ON t(a COLLATE rtrim);
  CREATE INDEX reversed ON t(a DESC);
  CREATE TABLE w(k, n, m UNIQUE, PRIMARY KEY (k)) WITHOUT ROWID; INSERT INTO w SELECT a, -rowid, a FROM t WHERE a NOTNULL`;

test.each(["UTF-16le", "UTF-16be"])("a disordered index is found in a file in %s, and no other", (encoding) => {
  const file = sqliteFile(`PRAGMA encoding = '${encoding}'; ${SCHEMA}`);
  expect(utf16PageFaults(new MemoryStore(file), 5)).toEqual([]);
  // Before format 4, DESC has no effect.
  file[SCHEMA_FORMAT_BYTE] = 3;
  expect(utf16PageFaults(new MemoryStore(file), 5)).toEqual(["index reversed is out of order"]);
});
