import { Pencil, Plus, Trash2 } from "lucide-preact";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { DatabaseProps } from "../databases/open-database.ts";
import { DropDialog, type Dropped } from "../design/drop-dialog.tsx";
import { IndexDialog } from "../design/index-dialog.tsx";
import { allows } from "../session/session.ts";
import { Button } from "../ui/button.tsx";
import { CopyButton } from "../ui/copy-button.tsx";
import { Badge, Card, List } from "../ui/layout.tsx";
import { SqlText } from "../ui/sql-text.tsx";
import type { Attachment, Relation } from "./load-schema.ts";

type Asked = { readonly drop: Dropped } | { readonly index: Attachment | undefined };

export function Structure({ database, relation }: DatabaseProps & { readonly relation: Relation }): VNode {
  const [asked, ask] = useState<Asked>();
  const { name, kind, sql, table, attachments } = relation;
  const isOwner = allows(database, "owner");
  const dialog = { database, onClose: () => ask(undefined) };
  const attached = (wanted: Attachment["kind"]): VNode | false => {
    const found = attachments.filter((attachment) => attachment.kind === wanted);
    return (
      found.length > 0 && (
        <List headings={["Name", "Definition", ""]}>
          {found.map((each) => (
            <tr key={each.name}>
              <th scope="row">{each.name}</th>
              <td>
                <SqlText sql={each.sql} />
              </td>
              <td class="actions">
                {isOwner && wanted === "index" && (
                  <Button look="quiet" icon={Pencil} label={`Edit ${each.name}`} onClick={() => ask({ index: each })} />
                )}
                {isOwner && (
                  <Button look="quiet" icon={Trash2} label={`Drop ${each.name}`} onClick={() => ask({ drop: each })} />
                )}
              </td>
            </tr>
          ))}
        </List>
      )
    );
  };
  const [indexes, triggers] = [attached("index"), attached("trigger")];
  const actions = isOwner && (
    <>
      {table && (
        <Button icon={Pencil} href={database.href("tables", "edit", name)}>
          Edit table
        </Button>
      )}
      <Button icon={Trash2} onClick={() => ask({ drop: relation })}>{`Drop ${kind}`}</Button>
    </>
  );
  const addIndex = isOwner && (
    <Button icon={Plus} onClick={() => ask({ index: undefined })}>
      New index
    </Button>
  );
  return (
    <div class="page">
      <div class="stack">
        <Card title="Columns" actions={actions}>
          <List headings={["Name", "Type", "Default", "Rules"]}>
            {relation.columns.map((column, position) => (
              <ColumnLine key={column.name} relation={relation} position={position} />
            ))}
          </List>
        </Card>
        {table && (
          <Card title="Indexes" description={!indexes && "None besides those of its keys."} actions={addIndex}>
            {indexes}
          </Card>
        )}
        {triggers && <Card title="Triggers">{triggers}</Card>}
        <Card title="Definition" actions={<CopyButton text={sql} what="definition" />}>
          <div class="body">
            <SqlText sql={sql} />
          </div>
        </Card>
      </div>
      {asked && "drop" in asked && <DropDialog {...dialog} dropped={asked.drop} />}
      {asked && "index" in asked && <IndexDialog {...dialog} relation={relation} index={asked.index} />}
    </div>
  );
}

function ColumnLine({ relation, position }: { readonly relation: Relation; readonly position: number }): VNode {
  const { name, declaredType, defaultValue, primaryKeyPosition, notNull, generated } = relation.columns[position];
  const { indexes = [], foreignKeys = [] } = relation.table ?? {};
  const isUnique = indexes.some(
    (index) => index.origin === "unique" && index.keyCount === 1 && index.columns[0].column === position,
  );
  return (
    <tr>
      <th scope="row">{name}</th>
      <td>
        <code>{declaredType}</code>
      </td>
      <td>{defaultValue && <SqlText sql={defaultValue.text} />}</td>
      <td class="badges">
        {Boolean(primaryKeyPosition) && <Badge tone="accent">primary key</Badge>}
        {notNull && <Badge>not null</Badge>}
        {isUnique && <Badge>unique</Badge>}
        {generated && <Badge>generated</Badge>}
        {foreignKeys
          .filter(({ columns }) => columns.includes(position))
          .map(({ parent }, index) => (
            <Badge key={index} tone="success">
              references {parent}
            </Badge>
          ))}
      </td>
    </tr>
  );
}
