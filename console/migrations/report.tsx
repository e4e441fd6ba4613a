import type { VNode } from "preact";
import type { AppliedMigration, ColumnChange, TableChange } from "../../engine/index.ts";
import { counted, formatCount } from "../ui/format.ts";
import { Badge, type Tone } from "../ui/layout.tsx";
import { Notice } from "../ui/states.tsx";

const TONES: Readonly<Record<string, Tone | undefined>> = {
  created: "success",
  dropped: "danger",
  rebuilt: "warning",
  altered: "accent",
  changed: "accent",
};

function nameOf({ name, previousName }: TableChange | ColumnChange): string {
  return name !== null && previousName !== null && name !== previousName
    ? `${previousName} → ${name}`
    : `${name ?? previousName}`;
}

function describe({ action, rowsBefore, rowsAfter, columns }: TableChange): string {
  const rows = `${rowsBefore === rowsAfter ? "" : `${formatCount(rowsBefore)} → `}${counted(rowsAfter, "row")}`;
  if (action === "created" || action === "dropped") return `${counted(columns.length, "column")}, ${rows}`;
  const changes = columns
    .filter((column) => column.action !== "kept")
    .map((column) => `${column.action} ${nameOf(column)}`);
  return [...changes, rows].join(", ");
}

/** What a migration did, or would do. */
export function Report({
  tables,
  objects = [],
  warnings = [],
}: Pick<AppliedMigration, "tables"> & Partial<AppliedMigration>): VNode {
  const lines = [
    ...tables.map((table) => ({ action: table.action, name: nameOf(table), detail: describe(table) })),
    ...objects.map(({ action, name, type }) => ({ action, name, detail: type })),
  ];
  return (
    <>
      <ul class="report">
        {lines.map(({ action, name, detail }, index) => (
          <li key={index}>
            <Badge tone={TONES[action]}>{action}</Badge> <b>{name}</b> <span class="muted">{detail}</span>
          </li>
        ))}
        {lines.length === 0 && <li class="muted">No table changed.</li>}
      </ul>
      {warnings.map((warning) => (
        <Notice key={warning} tone="warning">
          {warning}
        </Notice>
      ))}
    </>
  );
}
