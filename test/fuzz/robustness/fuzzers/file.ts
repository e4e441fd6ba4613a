// A database file with damaged pages, which is then read, written and checked.
import { Database } from "../../../../engine/index.ts";
import { attemptSql, fuzzedOptions } from "../engine.ts";
import type { Fuzzer } from "../probe.ts";
import { type Damage, damagedFile, someDamage, someUses } from "../sample-files.ts";

export const fuzzer: Fuzzer<Damage & { readonly isCramped: boolean; readonly statements: readonly string[] }> = {
  generate: (random) => ({
    ...someDamage(random, 0.03),
    isCramped: random.chance(0.2),
    statements: someUses(random, 12),
  }),
  run(input, probe) {
    probe.attempt("opening the file", () => {
      const database = new Database(damagedFile(input), fuzzedOptions(input.isCramped));
      for (const sql of input.statements) attemptSql(probe, database, sql);
      database.serialize();
      database.close();
    });
  },
};
