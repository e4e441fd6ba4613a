import { ChevronFirst, ChevronLast, ChevronLeft, ChevronRight, type LucideIcon } from "lucide-preact";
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
  const button = (turn: Turn, icon: LucideIcon, label: string, isPossible: boolean): VNode => (
    <Button look="quiet" icon={icon} label={label} isDisabled={isBusy || !isPossible} onClick={() => onTurn(turn)} />
  );
  return (
    <nav class="pager" aria-label="Pages">
      <span role="status">{total === undefined ? range : `${range} of ${formatCount(total)}`}</span>
      {button("first", ChevronFirst, "First page", start > 0)}
      {button("previous", ChevronLeft, "Previous page", start > 0)}
      {button("next", ChevronRight, "Next page", hasNext)}
      {button("last", ChevronLast, "Last page", hasNext && total !== undefined)}
    </nav>
  );
}
