import { createElement } from "react";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { useQuery, useSyncStatus } from "../../../client/react/index.ts";
import { ADMIN_KEY, serviceForTests } from "../../support/service.ts";
import { KINDS, NOTES, openReplica } from "../replica/devices.ts";
import { newScreen } from "./screen.ts";

const service = serviceForTests();
const TITLE = "SELECT title FROM notes WHERE id = ?";
const loaded = (rows: unknown[]) => ({ rows, isLoading: false, error: null });

/** Renders a hook, and keeps each different result that it gives. */
function probe<Args extends unknown[], Result>(useHook: (...args: Args) => Result, ...first: Args) {
  const show = newScreen();
  const results: Result[] = [];
  function Probe({ args }: { args: Args }) {
    const result = useHook(...args);
    if (result !== results.at(-1)) results.push(result);
    return null;
  }
  const render = (...args: Args) => show(createElement(Probe, { args }));
  render(...first);
  return { results, render, unmount: () => show(null), latest: expect.poll(() => results.at(-1), { interval: 5 }) };
}

describe.each(KINDS)("on the %s replica", (kind) => {
  async function open({ isSynced = true } = {}) {
    const db = await service.create(`${NOTES}; CREATE TABLE tags(name TEXT PRIMARY KEY)`);
    const replica = await openReplica({ kind, url: service.url + db, token: ADMIN_KEY });
    onTestFinished(() => replica.close());
    if (isSynced) await replica.sync();
    return { db, replica };
  }

  test("a query fails until the first sync, and then follows local and pulled changes", async () => {
    const { db, replica } = await open({ isSynced: false });
    const { results, latest } = probe(useQuery, replica, TITLE, [1]);
    expect(results).toEqual([{ rows: [], isLoading: true, error: null }]);
    await latest.toMatchObject({ rows: [], isLoading: false, error: { message: "no such table: notes" } });
    await replica.sync();
    await latest.toEqual(loaded([{ title: "one" }]));
    replica.db.exec("UPDATE notes SET title = 'mine' WHERE id = 1");
    await latest.toEqual(loaded([{ title: "mine" }]));
    await replica.sync();
    await service.rows(db, "UPDATE notes SET title = 'theirs' WHERE id = 1");
    await replica.sync();
    await latest.toEqual(loaded([{ title: "theirs" }]));
  });

  test("a query runs again for a table that it reads, and not for another table or another render", async () => {
    const { replica } = await open();
    // Every run gives a different result, so each one shows.
    const sql = "SELECT hex(randomblob(8)) AS run, count(*) AS n FROM notes WHERE body <> ? AND id <> ?";
    const { results, latest, render } = probe(useQuery, replica, sql, [Uint8Array.of(1), 7n]);
    await latest.toMatchObject({ rows: [{ n: 2 }] });
    render(replica, sql, [Uint8Array.of(1), 7n]);
    replica.db.exec("INSERT INTO tags VALUES ('new')");
    await replica.sync();
    expect(results).toHaveLength(2);
    replica.db.exec("DELETE FROM notes WHERE id = 2");
    await latest.toMatchObject({ rows: [{ n: 1 }] });
    expect(results).toHaveLength(3);
  });

  test("new SQL or parameters never get the rows of the old, whose subscription ends", async () => {
    const { replica } = await open();
    const ends = [];
    const subscribe = replica.subscribe.bind(replica);
    replica.subscribe = (...args) => ends[ends.push(vi.fn(subscribe(...args))) - 1];
    const running = () => ends.filter((end) => end.mock.calls.length === 0).length;
    const { results, latest, render, unmount } = probe(useQuery, replica, TITLE, [1]);
    await latest.toEqual(loaded([{ title: "one" }]));
    render(replica, TITLE, [2]);
    expect(results.at(-1)).toEqual({ rows: [], isLoading: true, error: null });
    await latest.toEqual(loaded([{ title: "two" }]));
    render(replica, "SELECT body FROM notes WHERE id = :id", [{ id: 2 }]);
    await latest.toEqual(loaded([{ body: "b" }]));
    expect(running()).toBe(1);
    unmount();
    expect(running()).toBe(0);
  });

  test("an error passes when the query gives its former rows again, and a closed replica is an error", async () => {
    const { replica } = await open();
    replica.db.exec("UPDATE notes SET body = '1'");
    const { latest, render } = probe(useQuery, replica, "SELECT json(body) AS value FROM notes WHERE id = 1");
    await latest.toEqual(loaded([{ value: "1" }]));
    replica.db.exec("UPDATE notes SET body = '{'");
    await latest.toMatchObject({ rows: [], error: { message: "malformed JSON" } });
    replica.db.exec("UPDATE notes SET body = '1'");
    await latest.toEqual(loaded([{ value: "1" }]));
    await replica.close();
    render(replica, "SELECT 1");
    await latest.toMatchObject({ error: { code: "SQLITE_MISUSE" } });
  });

  test("the status follows the queue and the syncs", async () => {
    const { replica } = await open();
    const { results, latest } = probe(useSyncStatus, replica);
    replica.db.exec("DELETE FROM notes");
    await latest.toMatchObject({ pending: 1, syncing: false });
    await replica.sync();
    await latest.toMatchObject({ pending: 0, syncing: false, connected: true, lastError: null });
    expect(results.some(({ syncing }) => syncing)).toBe(true);
  });
});

test("a hook that is given no replica, or parameters outside an array, says so", () => {
  expect(() => useQuery("SELECT 1" as never, "")).toThrow("takes an open replica first");
  expect(() => useQuery({ subscribe: () => () => {} }, "SELECT ?", 1 as never)).toThrow("must be in an array");
  expect(() => useSyncStatus(undefined as never)).toThrow("takes an open replica");
});
