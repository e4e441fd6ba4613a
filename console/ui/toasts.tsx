import { CircleAlert, CircleCheck } from "lucide-preact";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { messageOf } from "./states.tsx";

type Tone = "success" | "danger";

interface Toast {
  readonly id: number;
  readonly text: string;
  readonly tone: Tone;
}

const SHOWN_MILLISECONDS: Readonly<Record<Tone, number>> = { success: 3000, danger: 10_000 };

let update: ((change: (toasts: Toast[]) => Toast[]) => void) | undefined;
let lastId = 0;

export function toast(text: string, tone: Tone = "success"): void {
  const id = ++lastId;
  update?.((toasts) => [...toasts.slice(-2), { id, text, tone }]);
  setTimeout(() => update?.((toasts) => toasts.filter((other) => other.id !== id)), SHOWN_MILLISECONDS[tone]);
}

export function toastFailure(error: unknown): void {
  toast(messageOf(error), "danger");
}

export function Toasts(): VNode {
  const [toasts, setToasts] = useState<Toast[]>([]);
  update = setToasts;
  return (
    <div class="toasts" aria-live="polite">
      {toasts.map(({ id, text, tone }) => (
        <p key={id} class={`toast ${tone}`}>
          {tone === "success" ? <CircleCheck /> : <CircleAlert />}
          {text}
        </p>
      ))}
    </div>
  );
}
