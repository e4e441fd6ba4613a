import { Download } from "lucide-preact";
import type { VNode } from "preact";
import { saveFile } from "../ui/save-file.ts";
import { TaskButton } from "../ui/task-button.tsx";

export type ExportFormat = "csv" | "jsonl";

interface ExportButtonsProps {
  readonly name: string;
  content(format: ExportFormat): Promise<Response | BlobPart[]>;
}

export function ExportButtons({ name, content }: ExportButtonsProps): VNode {
  const button = (format: ExportFormat, title: string): VNode => (
    <TaskButton
      look="quiet"
      icon={Download}
      label={`Export as ${title}`}
      task={async () => saveFile(`${name}.${format}`, await content(format))}
    >
      {title}
    </TaskButton>
  );
  return (
    <>
      {button("csv", "CSV")}
      {button("jsonl", "JSON Lines")}
    </>
  );
}
