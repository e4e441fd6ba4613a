import { Plus } from "lucide-preact";
import type { VNode } from "preact";
import { useMemo, useRef, useState } from "preact/hooks";
import { ROWID } from "../../engine/schema.ts";
import type { DatabaseProps } from "../databases/open-database.ts";
import type { Relation, Schema } from "../schema/load-schema.ts";
import { goTo } from "../shell/route.ts";
import { Button } from "../ui/button.tsx";
import { Checkbox, TextField } from "../ui/fields.tsx";
import { Card, List, Page } from "../ui/layout.tsx";
import { COLUMN_HEADINGS, ColumnFields, type Parent, TYPE_LIST } from "./column-fields.tsx";
import { MigrationReview } from "./migration-review.tsx";
import { blankColumn, NEW_TABLE, storedTable, type TableDraft } from "./table-draft.ts";
import { alterTableSql, createTableSql } from "./table-sql.ts";

const TYPES = ["INTEGER", "TEXT", "REAL", "BLOB", "NUMERIC", "BOOLEAN", "DATETIME", "JSON", "ANY"];

/** Every column that is a key by itself. */
function parentsIn({ relations }: Schema): Parent[] {
  return relations.flatMap(({ name, table }) => {
    if (!table) return [];
    const unique = table.indexes.filter(({ keyCount }) => keyCount === 1).map(({ columns }) => columns[0].column);
    return [table.rowidColumn, ...unique]
      .filter((position) => position !== ROWID)
      .map((position) => ({
        table: name,
        column: table.columns[position].name,
        type: table.columns[position].declaredType,
      }));
  });
}

/** Creates a table, or changes `relation`. */
export function TableForm({ database, relation }: DatabaseProps & { readonly relation?: Relation }): VNode {
  const [stored] = useState(() => relation?.table && storedTable(relation.table));
  const [draft, setDraft] = useState<TableDraft>(stored ?? NEW_TABLE);
  const parents = useMemo(() => parentsIn(database.schema), [database.schema]);
  const nextId = useRef(draft.columns.length);
  const change = (part: Partial<TableDraft>): void => setDraft({ ...draft, ...part });
  const { columns } = draft;
  // A new row that has no name yet counts for nothing. A stored column without one must not count as dropped.
  const named = { ...draft, columns: columns.filter(({ id, name }) => name !== "" || stored?.columns[id]) };
  const isComplete =
    draft.name !== "" &&
    named.columns.length > 0 &&
    named.columns.every(({ id, name }) => name !== "" || stored?.columns[id].name === "");
  const sqlOf = (): string =>
    stored ? alterTableSql(stored, named, relation?.attachments ?? []) : createTableSql(named);
  const back = relation ? database.href("tables", "structure", relation.name) : database.href("tables");
  return (
    <Page title={stored ? `Edit ${stored.name}` : "New table"} actions={<Button href={back}>Cancel</Button>}>
      <div class="row bottom">
        <TextField label="Table name" value={draft.name} onChange={(name) => change({ name })} />
        <Checkbox
          label="STRICT"
          isDisabled={!!stored}
          isChecked={draft.isStrict}
          onChange={(isStrict) => change({ isStrict })}
        />
        <Checkbox
          label="WITHOUT ROWID"
          isDisabled={!!stored}
          isChecked={draft.isWithoutRowid}
          onChange={(isWithoutRowid) => change({ isWithoutRowid })}
        />
      </div>
      <Card
        title="Columns"
        description={`A default is SQL, such as 0, 'text' or unixepoch().${stored ? " Checks, collations and keys on several columns stay as they are." : ""}`}
        actions={
          <Button icon={Plus} onClick={() => change({ columns: [...columns, blankColumn(nextId.current++)] })}>
            Add column
          </Button>
        }
      >
        <div class="column-form">
          <List headings={COLUMN_HEADINGS}>
            {columns.map((column, index) => (
              <ColumnFields
                key={column.id}
                column={column}
                number={index + 1}
                isStored={stored?.columns[column.id] !== undefined}
                parents={parents}
                onChange={(changed) => change({ columns: columns.with(index, changed) })}
                onRemove={() => change({ columns: columns.toSpliced(index, 1) })}
              />
            ))}
          </List>
        </div>
        <datalist id={TYPE_LIST}>
          {TYPES.map((type) => (
            <option key={type} value={type} />
          ))}
        </datalist>
      </Card>
      <Card title="Migration">
        <div class="body">
          <MigrationReview
            database={database}
            sql={isComplete ? sqlOf() : ""}
            prompt={isComplete ? "Nothing has been changed." : "Name the table and its columns."}
            subject={`${stored ? "alter" : "create"} ${draft.name}`}
            onApplied={() => goTo(database.href("tables", "structure", draft.name))}
          />
        </div>
      </Card>
    </Page>
  );
}
