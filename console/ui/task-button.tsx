import type { LucideIcon } from "lucide-preact";
import type { ComponentChildren, VNode } from "preact";
import { Button } from "./button.tsx";
import { toastFailure } from "./toasts.tsx";
import { useAction } from "./use-action.ts";

interface TaskButtonProps {
  readonly children?: ComponentChildren;
  readonly icon?: LucideIcon;
  readonly label?: string;
  readonly look?: "primary" | "quiet";
  task(): Promise<unknown>;
}

/** A button that is busy while its task runs, and reports a failure in a toast. */
export function TaskButton({ task, ...button }: TaskButtonProps): VNode {
  const { isBusy, run } = useAction();
  const start = (): Promise<void> => run(() => task().catch(toastFailure));
  return <Button {...button} isBusy={isBusy} onClick={start} />;
}
