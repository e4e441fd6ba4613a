import { Rows3 } from "lucide-preact";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Value } from "../../engine/values.ts";
import { Empty } from "../ui/states.tsx";
import { DataGrid, type GridColumn } from "./data-grid.tsx";
import { RowDialog } from "./row-dialog.tsx";

interface ResultGridProps {
  readonly label: string;
  readonly columns: readonly GridColumn[];
  readonly rows: readonly (readonly Value[])[];
  readonly start: number;
}

/** Rows that are here in full, and can only be read. */
export function ResultGrid({ rows, ...grid }: ResultGridProps): VNode {
  const [opened, open] = useState<readonly Value[]>();
  const fields = grid.columns.map(({ name, type = "" }) => ({ name, declaredType: type, affinity: "none" as const }));
  return (
    <>
      <DataGrid
        {...grid}
        rows={rows.map((row) => row.map((value) => ({ value })))}
        onOpen={({ row }) => open(rows[row])}
      >
        <Empty icon={Rows3} title="No rows" />
      </DataGrid>
      {opened && <RowDialog columns={fields} values={opened} onClose={() => open(undefined)} />}
    </>
  );
}
