import { Copy } from "lucide-preact";
import type { VNode } from "preact";
import { TaskButton } from "./task-button.tsx";
import { toast } from "./toasts.tsx";

export async function copyText(text: string, what: string): Promise<void> {
  if (!isSecureContext) throw new Error("The browser lets a page copy only over HTTPS. Select the text instead.");
  await navigator.clipboard.writeText(text);
  toast(`Copied the ${what}.`);
}

export function CopyButton({ text, what }: { readonly text: string; readonly what: string }): VNode {
  return <TaskButton icon={Copy} look="quiet" label={`Copy the ${what}`} task={() => copyText(text, what)} />;
}
