import { describe, expect, test } from "vitest";
import { SqlError } from "../../../engine/errors.ts";
import { blankFirstPage, stampHeader } from "../../../engine/store/file-header.ts";
import type { PageStore } from "../../../engine/store/page-store.ts";
import { Random } from "../../support/random.ts";

const SIZE = 1024;

/** A page told apart by `mark`. Page 1 has a true header, since a store may read its page size from there. */
function pageBytes(page: number, mark: number, pageSize: number, pageCount = 1): Uint8Array {
  const bytes = page === 1 ? blankFirstPage(pageSize) : new Uint8Array(pageSize);
  if (page === 1) stampHeader(bytes, pageCount, mark);
  for (let at = page === 1 ? 200 : 0; at < pageSize; at++) bytes[at] = mark + page * 7 + at;
  bytes[pageSize - 1] = mark;
  return bytes;
}

function commit(store: PageStore, pageCount: number, pages: number[], mark: number, pageSize = SIZE): void {
  const changed = pages.map((page) => ({ page, bytes: pageBytes(page, mark, pageSize, pageCount) }));
  store.commit({ pageSize, pageCount, pages: changed });
}

/** The mark of every page, once all of its bytes past the file header are found to be those written. */
function marks(store: PageStore, pinned?: { version: number; pageSize: number; pageCount: number }): number[] {
  const { pageCount, pageSize } = pinned ?? store.state();
  return upTo(pageCount).map((page) => {
    const bytes = store.read(page, pinned?.version);
    const mark = bytes[pageSize - 1];
    const written = pageBytes(page, mark, pageSize);
    expect(bytes.length).toBe(pageSize);
    expect(bytes.findIndex((byte, at) => byte !== written[at] && (page > 1 || at >= 100))).toBe(-1);
    return mark;
  });
}

function upTo(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index + 1);
}

/** What every `PageStore` must do. `withStore` hands `run` a new, empty store. */
export function pageStoreContract(
  name: string,
  withStore: (run: (store: PageStore) => void) => void | Promise<void>,
): void {
  const promises = (behaviour: string, run: (store: PageStore) => void) => test(behaviour, () => withStore(run));

  describe(`${name} as a page store`, () => {
    promises("starts with no pages", (store) => {
      expect(store.state().pageCount).toBe(0);
    });

    promises("gives each commit a greater version and keeps the pages that it leaves alone", (store) => {
      const empty = store.state().version;
      commit(store, 3, [1, 2, 3], 1);
      const first = store.state();
      commit(store, 4, [1, 3, 4], 2);
      expect(first).toMatchObject({ pageSize: SIZE, pageCount: 3 });
      expect(first.version).toBeGreaterThan(empty);
      expect(store.state().version).toBeGreaterThan(first.version);
      expect(marks(store)).toEqual([2, 1, 2, 2]);
    });

    promises("takes the caller's cached pages as a hint and changes no bytes that it handed out", (store) => {
      commit(store, 2, [1, 2], 1);
      const previous = store.read(2);
      const pages = [
        { page: 1, bytes: pageBytes(1, 2, SIZE, 2) },
        { page: 2, bytes: pageBytes(2, 2, SIZE) },
      ];
      store.commit({ pageSize: SIZE, pageCount: 2, pages, cached: (page) => (page === 2 ? previous : undefined) });
      expect(marks(store)).toEqual([2, 2]);
      expect([...previous]).toEqual([...pageBytes(2, 1, SIZE)]);
    });

    promises("refuses a page past the end with a SqlError", (store) => {
      commit(store, 2, [1, 2], 1);
      expect(() => store.read(3)).toThrow(SqlError);
    });

    promises("shrinks and grows again", (store) => {
      commit(store, 5, upTo(5), 1);
      commit(store, 2, [1], 2);
      expect(marks(store)).toEqual([2, 1]);
      commit(store, 4, [1, 3, 4], 3);
      expect(marks(store)).toEqual([3, 1, 3, 3]);
    });

    promises("hides staged pages until the commit, whose own pages override them", (store) => {
      commit(store, 3, [1, 2, 3], 1);
      for (const page of [2, 3, 4, 9]) store.stage(page, pageBytes(page, 2, SIZE));
      store.stage(2, pageBytes(2, 3, SIZE));
      expect(marks(store)).toEqual([1, 1, 1]);
      expect([...store.readStaged(2)]).toEqual([...pageBytes(2, 3, SIZE)]);
      commit(store, 4, [1, 3], 4);
      expect(marks(store)).toEqual([4, 3, 4, 2]);
    });

    promises("forgets staged pages when they are discarded", (store) => {
      commit(store, 2, [1, 2], 1);
      const { version } = store.state();
      store.stage(2, pageBytes(2, 2, SIZE));
      store.discard();
      expect(store.state().version).toBe(version);
      commit(store, 2, [1], 3);
      expect(marks(store)).toEqual([3, 1]);
    });

    promises("keeps a version readable until its last pin goes", (store) => {
      commit(store, 3, [1, 2, 3], 1);
      const pinned = store.pin();
      store.pin();
      expect(marks(store, pinned)).toEqual([1, 1, 1]);
      commit(store, 2, [1, 2], 2);
      store.unpin(pinned.version);
      commit(store, 4, [1, 3, 4], 3);
      expect(marks(store, pinned)).toEqual([1, 1, 1]);
      store.unpin(pinned.version);
      expect(marks(store)).toEqual([3, 2, 3, 3]);
    });

    promises("changes its page size under a pinned reader", (store) => {
      commit(store, 4, upTo(4), 1);
      const pinned = store.pin();
      store.stage(2, pageBytes(2, 2, 65536));
      commit(store, 3, [1, 3], 3, 65536);
      expect(store.state()).toMatchObject({ pageSize: 65536, pageCount: 3 });
      expect(marks(store)).toEqual([3, 2, 3]);
      commit(store, 5, upTo(5), 4, 512);
      expect(marks(store)).toEqual([4, 4, 4, 4, 4]);
      expect(marks(store, pinned)).toEqual([1, 1, 1, 1]);
      store.unpin(pinned.version);
    });

    promises("keeps scratches apart, with blocks of up to 1 MiB that can be rewritten", (store) => {
      const [first, second] = [store.openScratch(), store.openScratch()];
      first.write(0, Uint8Array.of(1, 2, 3));
      second.write(0, Uint8Array.of(4));
      first.write(7, new Uint8Array(2 ** 20).fill(9));
      first.write(0, Uint8Array.of(5, 6));
      expect([...first.read(0)]).toEqual([5, 6]);
      expect(first.read(7).filter((byte) => byte === 9).length).toBe(2 ** 20);
      first.close();
      expect([...second.read(0)]).toEqual([4]);
      second.close();
      expect(store.state().pageCount).toBe(0);
    });

    promises("copies what goes into a scratch and what comes out", (store) => {
      const scratch = store.openScratch();
      const bytes = Uint8Array.of(1, 2, 3);
      scratch.write(0, bytes);
      bytes.fill(7);
      scratch.read(0).fill(8);
      expect([...scratch.read(0)]).toEqual([1, 2, 3]);
      scratch.close();
    });

    promises("agrees with a model through random commits, stagings and pins", (store) => {
      const random = new Random(1);
      const pins: { state: ReturnType<PageStore["pin"]>; model: number[] }[] = [];
      let model: number[] = [];
      for (let mark = 1; mark <= 80; mark++) {
        const pageCount = Math.max(2, model.length + random.int(-12, 16));
        const changed = upTo(pageCount).filter((page) => page === 1 || page > model.length || random.chance(0.1));
        const staged = random.chance(0.3) ? changed.filter((page) => page > 1 && random.chance(0.7)) : [];
        const given = changed.filter((page) => !staged.includes(page));
        for (const page of staged) store.stage(page, pageBytes(page, mark, SIZE));
        if (random.chance(0.15)) {
          store.discard();
          continue;
        }
        commit(store, pageCount, given, mark);
        model = upTo(pageCount).map((page) => (changed.includes(page) ? mark : model[page - 1]));
        if (random.chance(0.25)) pins.push({ state: store.pin(), model });
        if (mark % 5 === 0) expect(marks(store)).toEqual(model);
        if (pins.length > 3) {
          const [pin] = pins.splice(random.int(0, 3), 1);
          expect(marks(store, pin.state)).toEqual(pin.model);
          store.unpin(pin.state.version);
        }
      }
      for (const pin of pins) store.unpin(pin.state.version);
      expect(marks(store)).toEqual(model);
    });
  });
}
