import { expect, test } from "vitest";
import { PageTable } from "../../../engine/pager/page-table.ts";
import { Random } from "../../support/random.ts";

test("a page table agrees with a Map while it grows and shrinks", () => {
  const random = new Random(1);
  const [table, model] = [new PageTable<{ page: number }>(), new Map<number, { page: number }>()];
  const wrong: number[] = [];
  for (const addShare of [90, 2, 50, 0, 70]) {
    for (let turn = 0; turn < 10_000; turn++) {
      const page = random.int(1, 1000) * random.pick([1, 4_000_000]);
      const item = model.get(page);
      if (table.get(page) !== item) wrong.push(page);
      const adds = random.int(1, 100) <= addShare;
      if (adds && !item) table.add(model.set(page, { page }).get(page) as { page: number });
      if (!adds && item && model.delete(page)) table.delete(item);
    }
    expect([wrong, table.size]).toEqual([[], model.size]);
    expect(new Set(table.items())).toEqual(new Set(model.values()));
  }
});
