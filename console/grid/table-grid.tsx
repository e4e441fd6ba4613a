import { Maximize2 } from "lucide-preact";
import type { ComponentChildren, VNode } from "preact";
import { columnIcon } from "../schema/column-icon.ts";
import type { Relation } from "../schema/load-schema.ts";
import { DataGrid } from "./data-grid.tsx";
import { HEADER_ROW } from "./grid-keys.ts";
import type { RowPage, Sort } from "./table-reader.ts";
import type { RowEditing } from "./use-row-editing.tsx";

interface TableGridProps {
  readonly relation: Relation;
  readonly page: RowPage;
  readonly isBusy: boolean;
  readonly editing: RowEditing;
  readonly sort: Sort | undefined;
  readonly selected: ReadonlySet<number>;
  readonly children: ComponentChildren;
  onSort(sort: Sort | undefined): void;
  onSelect(rows: ReadonlySet<number>): void;
}

/** A page of a table, whose rows can be sorted, selected and opened. */
export function TableGrid({
  relation,
  page: { rows, start },
  editing,
  onSort,
  onSelect,
  ...grid
}: TableGridProps): VNode {
  const { sort, selected } = grid;
  const columns = relation.columns.map(({ name, declaredType }, position) => ({
    name,
    type: declaredType,
    icon: columnIcon(relation, position),
  }));
  const hasAll = rows.length > 0 && selected.size === rows.length;
  const toggle = (row: number): void => {
    if (row === HEADER_ROW) onSelect(new Set(hasAll ? [] : rows.keys()));
    else onSelect(new Set(selected.has(row) ? [...selected].filter((other) => other !== row) : [...selected, row]));
  };
  const sortBy = (column: number): void => {
    if (sort?.column !== column) onSort({ column, isDescending: false });
    else onSort(sort.isDescending ? undefined : { column, isDescending: true });
  };
  const press = ({ key }: KeyboardEvent, row: number): boolean => {
    if (key === "Enter") editing.openRow(row);
    else if (key === " " && editing.mayWrite) toggle(row);
    else if (key === "Delete" && editing.mayWrite) editing.confirmDeletion(selected.size > 0 ? selected : [row]);
    else return false;
    return true;
  };
  const lead = (row: number): VNode => {
    const isHeader = row === HEADER_ROW;
    return (
      <div>
        {editing.mayWrite && (
          <input
            type="checkbox"
            tabIndex={isHeader ? 0 : -1}
            aria-label={isHeader ? "Select the page" : `Select row ${start + row + 1}`}
            checked={isHeader ? hasAll : selected.has(row)}
            onChange={() => toggle(row)}
          />
        )}
        {!isHeader && (
          <button
            type="button"
            tabIndex={-1}
            aria-label={`Open row ${start + row + 1}`}
            onClick={() => editing.openRow(row)}
          >
            <Maximize2 />
          </button>
        )}
      </div>
    );
  };
  const handlers = { lead, onSort: sortBy, onOpen: editing.openCell, onKey: press };
  return (
    <DataGrid
      {...grid}
      {...handlers}
      label={`Rows of ${relation.name}`}
      columns={columns}
      rows={rows.map(({ cells }) => cells)}
      start={start}
      editor={editing.editor}
    />
  );
}
