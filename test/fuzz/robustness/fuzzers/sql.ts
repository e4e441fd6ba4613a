// SQL text, parsed and then run: the scripts of test/sql with their tokens mutated, and statements from a grammar.
import { globSync, readFileSync } from "node:fs";
import { Database, SqlError, splitStatements } from "../../../../engine/index.ts";
import { KEYWORDS } from "../../../../engine/syntax/keywords.ts";
import type { Random } from "../../../support/random.ts";
import { attemptSql, fuzzedOptions } from "../engine.ts";
import { mutateList, mutateText } from "../mutate.ts";
import { cleanError, Fault, type Fuzzer } from "../probe.ts";
import { hugeStatement, SCHEMA, wildStatement } from "../sql-grammar.ts";

interface Case {
  readonly isCramped: boolean;
  readonly hasSchema: boolean;
  /** A low limit stops statements at any point of their work. */
  readonly steps: number | undefined;
  readonly statements: readonly string[];
}

const TOKEN = /(?:x?'(?:[^']|'')*'|"[^"]*"|\d[\w.]*|\w+|\S)\s*/giu;
const WORDS = [...KEYWORDS, ..."(),;.*?", "NULL", "rowid", "-9223372036854775808", "1e999", "x'00'", "''", ":a", "?9"];
const CHARACTERS = [..."'\"`[]();-/*.$:@?xe0_\\ \n\0é\ufeff😀", "\ud800", "--", "/*"];
/** What the statements of a case have left behind must still work. */
const LAST = ["SELECT * FROM n", "UPDATE u SET c = 1", "INSERT INTO n(a) VALUES (1)", "ALTER TABLE u RENAME a TO z"];
const MOST_STATEMENTS = 80;

const SCRIPTS = globSync("../../../sql/*/*.sql", { cwd: import.meta.dirname })
  .sort()
  .flatMap((path) => readFileSync(`${import.meta.dirname}/${path}`, "utf8").split("-- @new"))
  .map((script) => splitStatements(`--${script}`).slice(0, MOST_STATEMENTS))
  .filter((statements) => statements.length > 0);

const tokensOf = (sql: string) => `${sql} `.match(TOKEN) ?? [];
const classOf = (token: string) => (KEYWORDS.has(token.trim()) ? 0 : /^[\w']/.test(token) ? 1 : 2);

function mutateStatement(random: Random, sql: string, script: readonly string[]): string {
  if (random.chance(0.1)) return mutateText(random, sql, CHARACTERS);
  const tokens = tokensOf(sql);
  const donor = tokensOf(random.pick(script));
  if (random.chance(0.6)) {
    // A token of the same class keeps most statements parsing.
    const at = random.int(0, tokens.length - 1);
    const likes = [...tokens, ...donor].filter((token) => classOf(token) === classOf(tokens[at]));
    return tokens.with(at, `${random.pick(likes)} `).join("");
  }
  const insertion = () => {
    const from = random.int(0, donor.length);
    return random.chance(0.5) ? [` ${random.pick(WORDS)} `] : donor.slice(from, from + random.int(1, 8));
  };
  return mutateList(random, tokens, insertion).join("");
}

function generate(random: Random): Case {
  const isCramped = random.chance(0.2);
  const steps = random.chance(0.3) ? random.pick([random.int(200, 1500), random.int(4200, 9000)]) : undefined;
  if (random.chance(0.4)) {
    const script = random.pick(SCRIPTS);
    const statements = script.flatMap((sql) =>
      random.chance(0.7) ? [mutateStatement(random, sql, script), sql] : [sql],
    );
    return { isCramped, steps, hasSchema: false, statements };
  }
  const statements = Array.from({ length: 60 }, () => wildStatement(random));
  const mutated = statements.map((sql) => (random.chance(0.1) ? mutateStatement(random, sql, statements) : sql));
  if (random.chance(0.25)) mutated.unshift(hugeStatement(random));
  return {
    isCramped,
    steps,
    hasSchema: true,
    statements: [mutated[0], ...LAST.slice(0, 3), ...mutated.slice(1), ...LAST],
  };
}

/** A fresh reader parses the stored schema again. Rows may break constraints, since PRAGMAs turn those off. */
function requireSound(file: Uint8Array): void {
  let verdict: string;
  try {
    verdict = new Database(file).prepare("PRAGMA integrity_check").pluck().all().join("\n");
  } catch (error) {
    verdict = cleanError(error).message;
  }
  if (/malformed database|disk image|\*\*\*|index/.test(verdict)) throw new Fault("SQL left an unsound file", verdict);
}

export const fuzzer: Fuzzer<Case> = {
  generate,
  run({ isCramped, hasSchema, steps, statements }, probe) {
    const owner = new Database(undefined, fuzzedOptions(isCramped)).exec(hasSchema ? SCHEMA.join(";") : "");
    const database = owner.connect({ limits: { steps } });
    const mayDamage = statements.some((sql) => /writable_schema|case_sensitive_like/i.test(sql));
    for (const sql of [...statements, "PRAGMA integrity_check"]) {
      const refusal = attemptSql(probe, database, sql);
      const isDamaged = refusal instanceof SqlError && refusal.code.startsWith("SQLITE_CORRUPT");
      if (isDamaged && !mayDamage) throw new Fault("SQL damaged its own database", `${refusal.message} in ${sql}`);
    }
    database.close();
    if (!mayDamage) requireSound(owner.serialize());
    owner.close();
  },
};
