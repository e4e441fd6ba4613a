import type { PageNumber } from "../store/page-store.ts";
import type { PageUsers } from "./retired-pages.ts";

/** A cursor that relies on pages staying as they are. */
export interface PageHolder {
  readonly root: PageNumber;
  /** Remembers its place by key, and stops relying on pages. */
  park(): void;
  isOn(bytes: Uint8Array): boolean;
}

/** The cursors of all the connections that are reading one file. */
export class OpenCursors implements PageUsers {
  private readonly lists: (readonly PageHolder[])[] = [];

  add(holders: readonly PageHolder[]): void {
    this.lists.push(holders);
  }

  remove(holders: readonly PageHolder[]): void {
    const { lists } = this;
    lists[lists.lastIndexOf(holders)] = lists[lists.length - 1];
    lists.pop();
  }

  isUsing(bytes: Uint8Array): boolean {
    for (const holders of this.lists) for (const holder of holders) if (holder.isOn(bytes)) return true;
    return false;
  }
}
