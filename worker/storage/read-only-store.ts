import { readOnly } from "../../engine/errors.ts";
import type { PageNumber, PageStore, Scratch, StoreState } from "../../engine/storage.ts";

/** One state of a file that never changes, for the engine to open. */
export function readOnlyStore(
  state: StoreState,
  read: (page: PageNumber) => Uint8Array,
  openScratch: () => Scratch,
): PageStore {
  return {
    state: (): StoreState => state,
    read,
    pin: (): StoreState => state,
    unpin: (): void => {},
    stage: refuseWrite,
    readStaged: refuseWrite,
    commit: refuseWrite,
    discard: (): void => {},
    openScratch,
  };
}

function refuseWrite(): never {
  throw readOnly();
}
