import { expect, test } from "vitest";
import { Database } from "../../../engine/index.ts";
import { restricted, rows } from "./restricted.ts";

/** `n()` gives 1, 2, 3 and so on, and `n(x)` gives `x`. Both count their calls. */
function open(policy: string) {
  const owner = new Database().exec(`
    CREATE TABLE t(id INTEGER PRIMARY KEY, a);
    INSERT INTO t VALUES (1, 1), (2, 2), (3, 3), (4, 4)`);
  const user = restricted(owner, { policies: { t: policy } });
  const counter = { calls: 0 };
  user.function("n", { varargs: true }, (...given) => {
    counter.calls++;
    return given[0] ?? BigInt(counter.calls);
  });
  return { owner, user, counter };
}

test.each([
  "INSERT INTO t VALUES (5, n())",
  "UPDATE t SET a = n() WHERE id = 3",
  "INSERT INTO t VALUES (3, 1) ON CONFLICT DO UPDATE SET a = n()",
])("the value that a policy checks is the one that is stored: %s", (sql) => {
  const { owner, user, counter } = open("a % 2 = 1");
  user.exec(sql);
  expect([counter.calls, rows(owner, "SELECT count(*) FROM t WHERE a = 1")]).toEqual([1, [[2]]]);
});

test.each([
  ["SELECT id FROM t", [[1], [3]], 4],
  ["SELECT n(id) AS r FROM t WHERE r > 1 GROUP BY r", [[3]], 6],
  ["SELECT id FROM t WHERE id = n(2)", [], 2],
])("a volatile policy is checked once for a row, before anything else sees it: %s", (sql, expected, calls) => {
  const { user, counter } = open("n(a) % 2 = 1");
  expect([rows(user, sql), counter.calls]).toEqual([expected, calls]);
});
