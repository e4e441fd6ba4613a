import { ArrowDown, ArrowUp, type LucideIcon } from "lucide-preact";
import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { copyText } from "../ui/copy-button.tsx";
import { formatCount } from "../ui/format.ts";
import { toastFailure } from "../ui/toasts.tsx";
import { CellValue } from "./cell-value.tsx";
import { HEADER_ROW, type Spot, spotAfter, within } from "./grid-keys.ts";
import type { Cell, Sort } from "./table-reader.ts";
import { isNumber, textOf } from "./value-text.ts";

export interface GridColumn {
  readonly name: string;
  readonly type?: string;
  readonly icon?: LucideIcon;
}

interface DataGridProps {
  readonly label: string;
  readonly columns: readonly GridColumn[];
  readonly rows: readonly (readonly Cell[])[];
  /** How many rows come before these. */
  readonly start: number;
  readonly isBusy?: boolean;
  readonly sort?: Sort | undefined;
  readonly selected?: ReadonlySet<number>;
  /** Shown in place of one cell's value. */
  readonly editor?: (Spot & { readonly content: VNode }) | undefined;
  /** Shown below the header when there are no rows. */
  readonly children?: ComponentChildren;
  /** Controls before a row, or in the corner for the header's. */
  lead?(row: number): ComponentChildren;
  onSort?(column: number): void;
  onOpen?(spot: Spot): void;
  /** Gets the keys that the grid has no use for, and returns whether it had one. */
  onKey?(event: KeyboardEvent, row: number): boolean;
}

/** A grid with one stop for the Tab key. The arrow keys move from cell to cell. */
export function DataGrid(props: DataGridProps): VNode {
  const { label, columns, rows, start, isBusy, sort, selected, editor, children, lead, onSort, onOpen, onKey } = props;
  const table = useRef<HTMLTableElement>(null);
  const [focused, setFocused] = useState<Spot>({ row: 0, column: 0 });
  const last = { row: rows.length - 1, column: columns.length - 1 };
  const active = within(focused, last);
  useLayoutEffect(() => table.current?.parentElement?.scrollTo({ top: 0 }), [start]);
  const use = (spot: Spot): void => (spot.row === HEADER_ROW ? onSort?.(spot.column) : onOpen?.(spot));
  const press = (event: KeyboardEvent, spot: Spot): void => {
    if (event.target !== event.currentTarget) return;
    const next = spotAfter(event, spot, last);
    if (next) table.current?.rows[next.row + 1].cells[next.column + 1].focus();
    else if (event.key === "Enter" && !event.shiftKey) use(spot);
    else if (isCopy(event) && spot.row !== HEADER_ROW) copyCell(rows[spot.row][spot.column]).catch(toastFailure);
    else if (spot.row === HEADER_ROW || !onKey?.(event, spot.row)) return;
    event.preventDefault();
  };
  const at = (spot: Spot): object => ({
    tabIndex: spot.row === active.row && spot.column === active.column ? 0 : -1,
    onFocus: () => setFocused(spot),
    onKeyDown: (event: KeyboardEvent) => press(event, spot),
    [spot.row === HEADER_ROW ? "onClick" : "onDblClick"]: () => use(spot),
  });
  const cellAt = (cell: Cell, spot: Spot): VNode => {
    const isEdited = editor?.row === spot.row && editor.column === spot.column;
    return (
      <td key={spot.column} class={isNumber(cell.value) ? "numeric" : ""} {...at(spot)}>
        <CellValue cell={cell} />
        {isEdited && editor.content}
      </td>
    );
  };
  return (
    <div class="data-grid" aria-busy={isBusy}>
      {/* biome-ignore lint/a11y/noNoninteractiveElementToInteractiveRole: ARIA's grid pattern is a table with this role. */}
      <table ref={table} role="grid" aria-label={label}>
        <thead>
          <tr>
            <th scope="col" class="lead" aria-label="Row">
              {lead?.(HEADER_ROW)}
            </th>
            {columns.map((column, index) => (
              <th
                key={index}
                scope="col"
                class={onSort && "sortable"}
                aria-sort={sort?.column !== index ? undefined : sort.isDescending ? "descending" : "ascending"}
                {...at({ row: HEADER_ROW, column: index })}
              >
                <Heading column={column} sort={sort?.column === index ? sort : undefined} />
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((cells, row) => (
            <tr key={row} aria-selected={selected?.has(row)}>
              <th scope="row" class="lead">
                {lead ? lead(row) : formatCount(start + row + 1)}
              </th>
              {cells.map((cell, column) => cellAt(cell, { row, column }))}
            </tr>
          ))}
        </tbody>
      </table>
      {rows.length === 0 && children}
    </div>
  );
}

/** Text that has been selected is the browser's to copy. */
function isCopy({ key, ctrlKey, metaKey }: KeyboardEvent): boolean {
  return key === "c" && (ctrlKey || metaKey) && !getSelection()?.toString();
}

async function copyCell({ value, fullBytes }: Cell): Promise<void> {
  if (fullBytes !== undefined) throw new Error("Only the start of this value is here. Open its row to copy all of it.");
  await copyText(textOf(value), "value");
}

function Heading({
  column: { name, type, icon: Icon },
  sort,
}: {
  readonly column: GridColumn;
  readonly sort: Sort | undefined;
}): VNode {
  return (
    <div>
      {Icon && <Icon />}
      <bdi>{name}</bdi> {type && <small>{type}</small>}
      {sort && (sort.isDescending ? <ArrowDown class="sorted" /> : <ArrowUp class="sorted" />)}
    </div>
  );
}
