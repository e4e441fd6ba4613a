import { expect, test } from "vitest";
import { serviceForTests } from "../../support/service.ts";
import { clientFor, dataOf } from "./library.ts";

const service = serviceForTests();

test("a virtual table is searched and written like any other", async () => {
  const db = await service.create(
    "CREATE VIRTUAL TABLE memos USING fts5(text); CREATE VIRTUAL TABLE spans USING rtree(id, low, high)",
  );
  const [memos, spans] = ["memos", "spans"].map((name) => () => clientFor(service, db).from(name));
  await dataOf(memos().insert([{ text: "red fox" }, { text: "red hen" }, { text: "blue jay" }]));
  expect(await dataOf(memos().update({ text: "old fox" }).textSearch("text", "red & fox").select())).toEqual([
    { text: "old fox" },
  ]);
  expect(await memos().delete({ count: "exact" }).textSearch("text", "red | blue")).toMatchObject({ count: 2 });
  expect(await dataOf(memos().select("text.highlight()").textSearch("text", "!hen & old").order("rank"))).toEqual([
    { highlight: "<b>old</b> fox" },
  ]);
  await dataOf(spans().insert([1, 2].map((id) => ({ id, low: id, high: 5 }))));
  expect((await spans().update({ id: 7 }).eq("id", 1)).error?.message).toContain("cannot change the key");
  expect(await dataOf(spans().delete().gte("high", 5).order("id").limit(1).select())).toEqual([
    { id: 1, low: 1, high: 5 },
  ]);
});
