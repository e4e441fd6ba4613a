import { Upload } from "lucide-preact";
import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { ImportAnswer, TransferProgress } from "../../client/index.ts";
import { optionsOfFileName, parseImportOptions } from "../../formats/import/options.ts";
import type { DatabaseProps } from "../databases/open-database.ts";
import { ResultGrid } from "../grid/result-grid.tsx";
import { findRelation } from "../schema/load-schema.ts";
import { Button } from "../ui/button.tsx";
import { counted, formatBytes } from "../ui/format.ts";
import { Badge, Card } from "../ui/layout.tsx";
import { SqlText } from "../ui/sql-text.tsx";
import { Failure, Loaded } from "../ui/states.tsx";
import { useAction } from "../ui/use-action.ts";
import { useLoad } from "../ui/use-load.ts";
import { useSettled } from "../ui/use-settled.ts";
import { ImportOptionFields, type TypedOptions } from "./import-options.tsx";
import { ImportWarnings } from "./import-warnings.tsx";
import { type Preview, previewImport } from "./preview.ts";
import { PART_BYTES, TransferBar } from "./transfer-bar.tsx";

interface ImportFormProps extends DatabaseProps {
  readonly file: File;
  onDone(answer: ImportAnswer): void;
  onCancel(): void;
}

function given(options: TypedOptions): [string, string][] {
  return Object.entries(options).flatMap(([name, text]) =>
    text && !(name === "table" && options.format === "sql") ? [[name, text]] : [],
  );
}

export function ImportForm({ database: { client, schema }, file, onDone, onCancel }: ImportFormProps): VNode {
  const [options, setOptions] = useState<TypedOptions>(() => optionsOfFileName(file.name));
  const settled = useSettled(options);
  const table = findRelation(schema, settled.table ?? "")?.table;
  const preview = useLoad(
    async () => previewImport(file, parseImportOptions(given(settled), undefined), table),
    [settled, table],
  );
  const [progress, setProgress] = useState<TransferProgress>();
  const { run, isBusy, error } = useAction();
  const stop = useRef(new AbortController());
  // An import that nobody follows is rolled back.
  useEffect(() => () => stop.current.abort(), []);
  const start = async (): Promise<void> => {
    setProgress(undefined);
    const query = Object.fromEntries(given(options));
    const transfer = { partBytes: PART_BYTES, onProgress: setProgress, signal: stop.current.signal };
    onDone(await client.import(file, { contentType: "application/octet-stream", query, ...transfer }));
  };
  const tables = schema.relations.flatMap((relation) => relation.table?.name ?? []);
  const target = settled.format !== "sql" && (
    <Badge tone={table ? "accent" : "success"}>{table ? "adds to the table" : "new table"}</Badge>
  );
  return (
    <>
      <Card title={file.name} description={formatBytes(file.size)} actions={target}>
        <div class="body stack">
          <ImportOptionFields options={options} tables={tables} onChange={setOptions} />
          {preview.error === undefined && preview.value && "warnings" in preview.value && (
            <ImportWarnings warnings={preview.value.warnings} />
          )}
          <Failure error={error} />
          <div class="row end">
            {isBusy && <TransferBar progress={progress} />}
            <Button onClick={onCancel}>Cancel</Button>
            <Button look="primary" icon={Upload} isBusy={isBusy} onClick={() => run(start)}>
              Import
            </Button>
          </div>
        </div>
      </Card>
      <Card title="Preview" description={preview.error === undefined && preview.value && describe(preview.value)}>
        <Loaded load={preview}>
          {(shown) => (
            <div class="preview">
              {"script" in shown ? (
                <div class="body">
                  <SqlText sql={shown.script} />
                </div>
              ) : (
                <ResultGrid label="Preview" columns={shown.columns} rows={shown.rows} start={0} />
              )}
            </div>
          )}
        </Loaded>
      </Card>
    </>
  );
}

function describe(preview: Preview): string {
  if ("script" in preview) return "The start of the script.";
  const { rowCount, encoding, delimiter } = preview;
  const amount =
    rowCount === undefined
      ? "The start of the file. Later rows may change a new column's type"
      : counted(rowCount, "row");
  return [amount, encoding, delimiter && `split at ${delimiter === "\t" ? "tabs" : `“${delimiter}”`}`]
    .filter(Boolean)
    .join(" · ");
}
