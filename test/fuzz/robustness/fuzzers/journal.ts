// A file on disk beside a damaged hot journal or write-ahead log.
import { open } from "../../../../node/index.ts";
import type { Random } from "../../../support/random.ts";
import { type Crash, inFolder, leaveCrashed, PAGE_SIZE, WITH_JOURNAL, WITH_WAL } from "../crashed-files.ts";
import { attemptSql, fuzzedOptions } from "../engine.ts";
import { some } from "../mutate.ts";
import type { Fuzzer } from "../probe.ts";
import { bigEndian, type Edit, someEdit, someUses } from "../sample-files.ts";

interface Case extends Crash {
  readonly readonly: boolean;
  readonly statements: readonly string[];
}

const NUMBERS = [0, 1, 2, 3, 33, 70, 256, 511, 512, 1024, 4096, 65_536, 2 ** 21 + 1, 2 ** 31 - 1, 2 ** 32 - 1];

/** A journal's checksum leaves out its page numbers and most of its bytes, so it needs no resealing. */
function generate(random: Random): Case {
  const isWal = random.chance(0.5);
  const { file, log, start, record, fields } = isWal ? WITH_WAL : WITH_JOURNAL;
  const edit = (): Edit => {
    const inRecord = start + record * random.int(0, (log.length - start) / record - 1) + random.pick(fields);
    const at = random.pick([4 * random.int(0, 7), inRecord, inRecord, random.int(0, log.length)]);
    return { at, bytes: bigEndian(random.pick(NUMBERS), 4) };
  };
  return {
    isWal,
    edits: some(random, 3, edit),
    length: random.chance(0.15) ? random.int(0, log.length) : log.length,
    fileEdits: random.chance(0.2) ? [someEdit(random, file, PAGE_SIZE)] : [],
    isResealed: isWal && random.chance(0.8),
    readonly: random.chance(0.25),
    statements: someUses(random, 4),
  };
}

export const fuzzer: Fuzzer<Case> = {
  generate,
  run({ readonly, statements, ...crash }, probe) {
    inFolder((path) => {
      leaveCrashed(path, crash);
      probe.attempt("opening the file", () => {
        const database = open(path, { ...fuzzedOptions(), readonly });
        try {
          for (const sql of statements) attemptSql(probe, database, sql);
        } finally {
          database.close();
        }
      });
    });
  },
};
