import { expect, test } from "vitest";
import { type AccessHandle, RedoStore } from "../../../client/replica/engine/redo-store.ts";
import { Database } from "../../../engine/index.ts";
import { pageStoreContract } from "../../engine/store/contract.ts";

/** Two files in memory, whose changes all fail once `changesLeft` has run out. */
function disk() {
  const power = { changesLeft: Infinity };
  const file = (): AccessHandle => {
    let bytes = new Uint8Array();
    const resize = (size: number) => {
      if (power.changesLeft-- <= 0) throw new Error("no power");
      const old = bytes.subarray(0, size);
      bytes = new Uint8Array(size);
      bytes.set(old);
    };
    return {
      read: (buffer, { at }) => Buffer.from(bytes.subarray(at, at + buffer.length)).copy(buffer),
      write(buffer, { at }) {
        resize(Math.max(bytes.length, at + buffer.length));
        bytes.set(buffer, at);
        return buffer.length;
      },
      getSize: () => bytes.length,
      truncate: resize,
      flush: () => resize(bytes.length),
      close: () => undefined,
    };
  };
  const [main, redo] = [file(), file()];
  return { power, redo, open: () => new RedoStore(main, redo) };
}

pageStoreContract("RedoStore", (run) => run(disk().open()));

test("a redo file in a newer format is refused", () => {
  const { redo, open } = disk();
  redo.write(new Uint8Array(16).fill(2, 3, 4), { at: 0 });
  expect(open).toThrow("stored in format 2");
});

test("a commit that is cut off at any point is found whole or not at all, and whole if it returned", () => {
  const found = new Set<unknown>();
  for (let changes = 0; changes < 30; changes++) {
    const { power, open } = disk();
    const before = new Database(open()).exec("CREATE TABLE t(a)");
    power.changesLeft = changes;
    let allowed = [2];
    try {
      before.exec("INSERT INTO t VALUES (zeroblob(5000)), (zeroblob(5000))");
    } catch {
      allowed = [0, 2];
    }
    power.changesLeft = Infinity;
    const count = new Database(open()).exec("CREATE TABLE later(a)").prepare("SELECT count(*) FROM t").pluck().get();
    expect(allowed).toContain(count);
    expect(new Database(open()).pragma("integrity_check", { simple: true })).toBe("ok");
    found.add(count);
  }
  expect([...found]).toEqual([0, 2]);
});
