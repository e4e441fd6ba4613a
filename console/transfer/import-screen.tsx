import type { VNode } from "preact";
import { useCallback, useRef, useState } from "preact/hooks";
import type { ImportAnswer } from "../../client/index.ts";
import type { DatabaseProps } from "../databases/open-database.ts";
import { Button } from "../ui/button.tsx";
import { counted } from "../ui/format.ts";
import { Page } from "../ui/layout.tsx";
import { Notice } from "../ui/states.tsx";
import { DropZone, useDroppedFile } from "./drop-zone.tsx";
import { ImportForm } from "./import-form.tsx";
import { ImportWarnings } from "./import-warnings.tsx";

function describe(answer: ImportAnswer): string {
  if (!("table" in answer))
    return `Ran ${counted(answer.statements, "statement")}, which changed ${counted(answer.rows, "row")}.`;
  const ignored = answer.ignored > 0 ? ` Left out ${counted(answer.ignored, "row")} whose key was taken.` : "";
  const updated = answer.updated
    ? ` Of those, ${answer.updated.toLocaleString("en")} updated a row that was there.`
    : "";
  return `Imported ${counted(answer.rows, "row")} into ${answer.created ? "the new table " : ""}${answer.table}.${ignored}${updated}`;
}

export function ImportScreen({ database }: DatabaseProps): VNode {
  const [{ file, answer }, show] = useState<{ file?: File; answer?: ImportAnswer }>({});
  // Each file gets a form of its own, even if it has the name of the last.
  const fileCount = useRef(0);
  const take = useCallback((chosen: File): void => {
    fileCount.current++;
    show({ file: chosen });
  }, []);
  const isOver = useDroppedFile(take);
  const finish = (done: ImportAnswer): void => {
    database.refresh();
    show({ answer: done });
  };
  const href = answer && "table" in answer ? database.href("tables", "data", answer.table) : database.href("tables");
  return (
    <Page title="Import" description="All of a file goes in, in one commit, or none of it does.">
      {answer && (
        <Notice tone="success" action={<Button href={href}>Show the rows</Button>}>
          {describe(answer)}
        </Notice>
      )}
      {answer && <ImportWarnings warnings={answer.warnings} />}
      {file ? (
        <ImportForm key={fileCount.current} database={database} file={file} onDone={finish} onCancel={() => show({})} />
      ) : (
        <DropZone isOver={isOver} onFile={take} />
      )}
    </Page>
  );
}
