import { FileUp } from "lucide-preact";
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { FileButton } from "../ui/file-button.tsx";
import { Empty } from "../ui/states.tsx";

/** Takes a file that is dropped anywhere in the window, since a miss would make the browser leave the page for it. */
export function useDroppedFile(onFile: (file: File) => void): boolean {
  const [isOver, setOver] = useState(false);
  useEffect(() => {
    const controller = new AbortController();
    const follow = (event: DragEvent): void => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      setOver(event.type === "dragover");
      const file = event.type === "drop" && event.dataTransfer.files[0];
      if (file) onFile(file);
    };
    for (const type of ["dragover", "dragleave", "drop"] as const) addEventListener(type, follow, controller);
    return () => controller.abort();
  }, [onFile]);
  return isOver;
}

export function DropZone({ isOver, onFile }: { readonly isOver: boolean; onFile(file: File): void }): VNode {
  return (
    <div class={`drop-zone ${isOver ? "over" : ""}`}>
      <Empty icon={FileUp} title="Drop a file here" action={<FileButton label="Choose a file" onFile={onFile} />}>
        CSV, TSV, JSON, JSON Lines, GeoJSON, Postgres COPY, fixed-width text or SQL, plain or gzipped
      </Empty>
    </div>
  );
}
