import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Pager, type Turn } from "./pager.tsx";

interface Pages<Item> {
  readonly start: number;
  readonly shown: readonly Item[];
  readonly pager: VNode;
  rewind(): void;
}

/** Pages through a list that is all here. */
export function usePages<Item>(items: readonly Item[], size: number): Pages<Item> {
  const [asked, setStart] = useState(0);
  const last = Math.max(0, Math.ceil(items.length / size) - 1) * size;
  const start = Math.min(asked, last);
  const shown = items.slice(start, start + size);
  const turn = (to: Turn): void => setStart({ first: 0, previous: start - size, next: start + size, last }[to]);
  const pager = <Pager start={start} length={shown.length} total={items.length} hasNext={start < last} onTurn={turn} />;
  return { start, shown, pager, rewind: () => setStart(0) };
}
