// A database file with damaged pages or a damaged R*Tree, which is then read, written and checked.

import { Database } from "../../../../engine/index.ts";
import { attemptSql, fuzzedOptions } from "../engine.ts";
import { some } from "../mutate.ts";
import type { Fuzzer } from "../probe.ts";
import { type Damage, damagedFile, someDamage, someTreeDamage, someUses, TREE_WRITES } from "../sample-files.ts";

export const fuzzer: Fuzzer<Damage & { readonly isCramped: boolean; readonly statements: readonly string[] }> = {
  generate(random) {
    const damage = someDamage(random, 0.03);
    const isCramped = random.chance(0.2);
    if (random.chance(0.8)) return { ...damage, isCramped, statements: someUses(random, 12) };
    const statements = [
      ...some(random, 4, () => someTreeDamage(random)),
      ...some(random, 4, () => random.pick(TREE_WRITES)),
      "SELECT count(*), rtreecheck('g') FROM g",
    ];
    return { ...damage, edits: [], isCramped, statements };
  },
  run(input, probe) {
    probe.attempt("opening the file", () => {
      const database = new Database(damagedFile(input), fuzzedOptions(input.isCramped));
      for (const sql of input.statements) attemptSql(probe, database, sql);
      database.serialize();
      database.close();
    });
  },
};
