import { LoaderCircle, type LucideIcon } from "lucide-preact";
import type { ComponentChildren, VNode } from "preact";

interface ButtonProps {
  readonly children?: ComponentChildren;
  readonly icon?: LucideIcon;
  /** The name of a button that shows only its icon. */
  readonly label?: string;
  readonly look?: "primary" | "danger" | "quiet";
  readonly type?: "submit";
  /** Makes it a link. */
  readonly href?: string;
  readonly isDisabled?: boolean;
  readonly isBusy?: boolean;
  readonly onClick?: () => void;
}

export function Button(props: ButtonProps): VNode {
  const { children, label, look, type, href, isDisabled, isBusy, onClick } = props;
  const Icon = isBusy ? LoaderCircle : props.icon;
  const shared = { class: `button ${look ?? ""} ${children ? "" : "icon-only"}`, "aria-label": label, title: label };
  const content = [Icon && <Icon key="icon" class={isBusy ? "spinning" : ""} />, children];
  if (href !== undefined) {
    return (
      <a {...shared} href={href}>
        {content}
      </a>
    );
  }
  // Unlike `disabled`, this keeps the keyboard's focus on a button that has just been used.
  const isInert = isDisabled || isBusy;
  const click = (event: Event): void => (isInert ? event.preventDefault() : onClick?.());
  return (
    <button {...shared} type={type ?? "button"} aria-disabled={isInert} onClick={click}>
      {content}
    </button>
  );
}
