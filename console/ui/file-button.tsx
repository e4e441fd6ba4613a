import { Upload } from "lucide-preact";
import type { VNode } from "preact";

export function FileButton({ label, onFile }: { readonly label: string; onFile(file: File): void }): VNode {
  const take = (input: HTMLInputElement): void => {
    const file = input.files?.[0];
    if (file) onFile(file);
    // Otherwise choosing the same file again would be no change.
    input.value = "";
  };
  return (
    <label class="button">
      <Upload />
      {label}
      <input class="unseen" type="file" onChange={(event) => take(event.currentTarget)} />
    </label>
  );
}
