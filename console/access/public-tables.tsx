import { Pencil } from "lucide-preact";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { DatabaseProps } from "../databases/open-database.ts";
import { Button } from "../ui/button.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { Checklist } from "../ui/fields.tsx";
import { Badge, Card } from "../ui/layout.tsx";

export function PublicTables({ database: { client, facts, schema, refresh } }: DatabaseProps): VNode {
  const [draft, setDraft] = useState<readonly string[]>();
  const open = facts.public ?? [];
  const edit = (
    <Button icon={Pencil} onClick={() => setDraft(open)}>
      Choose
    </Button>
  );
  const save = (): Promise<void> => client.configure({ public: draft }).then(refresh);
  return (
    <Card
      title="Public tables"
      description="Anyone can read these through REST, with no key. Their policies still hold."
      actions={edit}
    >
      <div class="body badges">
        {open.map((name) => (
          <Badge key={name} tone="warning">
            {name}
          </Badge>
        ))}
        {open.length === 0 && <span class="muted">None is public.</span>}
      </div>
      {draft && (
        <FormDialog title="Public tables" verb="Save" onSubmit={save} onClose={() => setDraft(undefined)}>
          <Checklist
            label="Anyone may read"
            names={[...new Set([...schema.relations.map(({ name }) => name), ...open])]}
            chosen={draft}
            onChange={setDraft}
          />
        </FormDialog>
      )}
    </Card>
  );
}
