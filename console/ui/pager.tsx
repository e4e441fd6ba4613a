import { ChevronFirst, ChevronLast, ChevronLeft, ChevronRight } from "lucide-preact";
import type { VNode } from "preact";
import { Button } from "./button.tsx";
import { formatCount } from "./format.ts";

export type Turn = "first" | "previous" | "next" | "last";

interface PagerProps {
  /** How many come before this page. */
  readonly start: number;
  readonly length: number;
  /** Unknown while it is being counted. */
  readonly total: number | undefined;
  readonly hasNext: boolean;
  readonly isBusy?: boolean;
  onTurn(turn: Turn): void;
}

export function Pager({ start, length, total, hasNext, isBusy, onTurn }: PagerProps): VNode {
  const range = length === 0 ? "0" : `${formatCount(start + 1)}–${formatCount(start + length)}`;
  const atStart = isBusy || start === 0;
  const atEnd = isBusy || !hasNext;
  return (
    <nav class="pager" aria-label="Pages">
      <span role="status">{total === undefined ? range : `${range} of ${formatCount(total)}`}</span>
      <Button
        look="quiet"
        icon={ChevronFirst}
        label="First page"
        isDisabled={atStart}
        onClick={() => onTurn("first")}
      />
      <Button
        look="quiet"
        icon={ChevronLeft}
        label="Previous page"
        isDisabled={atStart}
        onClick={() => onTurn("previous")}
      />
      <Button look="quiet" icon={ChevronRight} label="Next page" isDisabled={atEnd} onClick={() => onTurn("next")} />
      <Button
        look="quiet"
        icon={ChevronLast}
        label="Last page"
        isDisabled={atEnd || total === undefined}
        onClick={() => onTurn("last")}
      />
    </nav>
  );
}
