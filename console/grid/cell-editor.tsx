import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { toastFailure } from "../ui/toasts.tsx";
import { useAction } from "../ui/use-action.ts";

interface CellEditorProps {
  readonly label: string;
  readonly text: string;
  /** Called only with a text that differs. If it fails, the editor stays open. */
  onSave(text: string): Promise<void>;
  onClose(): void;
}

/** Enter saves. Escape, or leaving the cell, changes nothing. */
export function CellEditor({ label, text, onSave, onClose }: CellEditorProps): VNode {
  const input = useRef<HTMLInputElement>(null);
  const [typed, setTyped] = useState(text);
  useLayoutEffect(() => {
    input.current?.focus();
    input.current?.select();
  }, []);
  const saving = useAction();
  const leave = (): void => input.current?.closest("td")?.focus();
  const press = ({ key, isComposing }: KeyboardEvent): void => {
    if (isComposing || (key !== "Enter" && key !== "Escape")) return;
    const { value = text } = input.current ?? {};
    if (key === "Escape" || value === text) leave();
    else saving.run(() => onSave(value).then(leave, toastFailure));
  };
  return (
    <input
      ref={input}
      class="cell-editor"
      aria-label={label}
      spellcheck={false}
      value={typed}
      onInput={(event) => setTyped(event.currentTarget.value)}
      onKeyDown={press}
      onBlur={() => document.hasFocus() && onClose()}
    />
  );
}
