import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Value } from "../../engine/values.ts";
import { wireText } from "../../formats/wire-value.ts";
import type { OpenDatabase } from "../databases/open-database.ts";
import type { Relation } from "../schema/load-schema.ts";
import { allows } from "../session/session.ts";
import { runQuery } from "../sql/run-batch.ts";
import { FormDialog } from "../ui/dialog.tsx";
import { counted } from "../ui/format.ts";
import { toast, toastFailure } from "../ui/toasts.tsx";
import { CellEditor } from "./cell-editor.tsx";
import type { Spot } from "./grid-keys.ts";
import { RowDialog } from "./row-dialog.tsx";
import { keyOf } from "./row-key.ts";
import { type Assignments, deleteRows, insertRow, updateRow } from "./row-writes.ts";
import type { Row } from "./table-reader.ts";
import type { TablePage } from "./use-table-page.tsx";
import { retyped, textOf } from "./value-text.ts";

/** Each holds its rows, so that a page which arrives meanwhile cannot turn a write to another row. */
type Open =
  | { readonly kind: "new" }
  | { readonly kind: "cell"; readonly row: Row; readonly column: number }
  | { readonly kind: "row"; readonly row: Row; readonly values: readonly Value[] }
  | { readonly kind: "deletion"; readonly rows: readonly Row[] };

export interface RowEditing {
  readonly mayWrite: boolean;
  readonly editor: (Spot & { readonly content: VNode }) | undefined;
  readonly dialog: VNode | undefined;
  addRow(): void;
  openRow(row: number): void;
  openCell(spot: Spot): void;
  confirmDeletion(rows: Iterable<number>): void;
}

function identityOf({ key }: Row): string {
  return `${key.map(wireText)}`;
}

export function useRowEditing(
  database: OpenDatabase,
  relation: Relation,
  { reader, page, reload }: TablePage,
): RowEditing {
  const { client } = database;
  const { columns } = relation;
  const { rows = [], start = 0 } = page.value ?? {};
  const [open, setOpen] = useState<Open>();
  const mayWrite = allows(database, "write") && keyOf(relation).length > 0;
  const close = (): void => setOpen((current) => (current === open ? undefined : current));
  const save = async (row: Row | undefined, values: Assignments): Promise<void> => {
    await (row ? updateRow(client, relation, row.key, values) : insertRow(client, relation, values));
    toast(row ? "Saved the row." : "Added the row.");
    reload();
  };
  const remove = async (doomed: readonly Row[]): Promise<void> => {
    const keys = doomed.map(({ key }) => key);
    toast(`Deleted ${counted(await deleteRows(client, relation, keys), "row")}.`);
    reload();
  };
  const openRow = (index: number): void => {
    const loading = reader.wholeRow((query) => runQuery(client, query), rows[index], start + index);
    loading.then((values) => setOpen({ kind: "row", row: rows[index], values }), toastFailure);
  };
  const openCell = ({ row, column }: Spot): void => {
    const { value, fullBytes } = rows[row].cells[column];
    const fitsLine = fullBytes === undefined && !(value instanceof Uint8Array) && !/[\r\n\0]/.test(textOf(value));
    if (mayWrite && fitsLine && !columns[column].generated) setOpen({ kind: "cell", row: rows[row], column });
    else openRow(row);
  };
  const editorOf = (row: Row, column: number): RowEditing["editor"] => {
    const { name, affinity } = columns[column];
    const { value } = row.cells[column];
    const saveText = (text: string): Promise<void> => save(row, new Map([[name, retyped(text, value, affinity)]]));
    const content = (
      <CellEditor label={`New value of ${name}`} text={textOf(value)} onSave={saveText} onClose={close} />
    );
    // The page may have been read again since the edit began.
    return { row: rows.findIndex((other) => identityOf(other) === identityOf(row)), column, content };
  };
  const dialogOf = (shown: Exclude<Open, { kind: "cell" }>): VNode => {
    if (shown.kind === "deletion") {
      return (
        <FormDialog
          title={`Delete ${counted(shown.rows.length, "row")}`}
          verb="Delete"
          isDangerous
          onSubmit={() => remove(shown.rows)}
          onClose={close}
        >
          <p>The triggers of {relation.name} run, and so do the ON DELETE actions of the tables that refer to it.</p>
        </FormDialog>
      );
    }
    const { row, values } = shown.kind === "row" ? shown : {};
    return (
      <RowDialog
        columns={columns}
        values={values}
        onSave={mayWrite ? (changed) => save(row, changed) : undefined}
        onClose={close}
      />
    );
  };
  return {
    mayWrite,
    editor: open?.kind === "cell" ? editorOf(open.row, open.column) : undefined,
    dialog: open && open.kind !== "cell" ? dialogOf(open) : undefined,
    addRow: () => setOpen({ kind: "new" }),
    openRow,
    openCell,
    confirmDeletion: (indexes) => setOpen({ kind: "deletion", rows: Array.from(indexes, (index) => rows[index]) }),
  };
}
