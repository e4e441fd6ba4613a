import { expect, test } from "vitest";
import { layoutOf } from "../../cli/migrations/layout.ts";

/** The files, the names of the migrations in order, and the undo files. Any other file is reported as left out. */
test.each([
  ["numbers", "10_c.sql 9_b.sql 001_a.sql seed.sql", "001_a 9_b 10_c", ""],
  ["golang-migrate, sqlx", "1_a.down.sql 1_a.up.sql", "1_a.up", "1_a.down.sql"],
  ["Postgrator", "1.undo.a.sql 1.do.a.sql 2.do.sql 2.undo.sql", "1.do.a 2.do", "1.undo.a.sql 2.undo.sql"],
  ["words", "1_up_a.sql 1_down_a.sql 2_b.sql 2_b_rollback.sql", "1_up_a 2_b", "1_down_a.sql 2_b_rollback.sql"],
  ["other subjects", "1_make.sql 1_drop-down.sql", "1_make", "1_drop-down.sql"],
  ["ordinary words", "1_a.sql 2_scale_down.sql 3_undo_a.sql", "1_a 2_scale_down 3_undo_a", ""],
  [
    "Flyway",
    "R__views.sql V1.10__d.sql V1_2__c.sql U1_2__c.sql V1__a.sql more/V1.1__b.sql old/V1__a.sql B2__all.sql afterMigrate.sql",
    "V1__a V1.1__b V1_2__c V1.10__d B2__all R__views",
    "U1_2__c.sql",
  ],
  [
    "Diesel",
    "2024-01-02-030405_b/up.sql 2024-01-02-030405_b/down.sql 20230102030405_a/up.sql",
    "20230102030405_a 2024-01-02-030405_b",
    "2024-01-02-030405_b/down.sql",
  ],
  ["one year", "2024-01-02_a.sql 2024-03-04_scale_down.sql", "2024-01-02_a 2024-03-04_scale_down", ""],
  ["Prisma", "0_init/migration.sql 0_init/data.sql 2024_b/migration.sql", "0_init 2024_b", ""],
  ["wrangler, nested", "2_b/10_y.sql 2_b/9_x.sql 1_a/init.sql", "1_a/init 2_b/9_x 2_b/10_y", ""],
  ["mixed", "1_a.sql 2_b/change.sql 2023_retired/1_old.sql seeds/1_rows.sql ._1_a.sql", "1_a 2_b/change", ""],
])("the layout of %s is understood", (_, paths, names, undo) => {
  const { files, undoFiles } = layoutOf(paths.split(" "));
  expect([[...files.keys()].join(" "), undoFiles.join(" ")]).toEqual([names, undo]);
});

test("two files with one name are refused", () => {
  expect(() => layoutOf(["1_a.sql", "1_a/up.sql"])).toThrow("are both named 1_a");
});
