import { Undo2 } from "lucide-preact";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { SchemaClient, SchemaFacts } from "../../client/index.ts";
import { Button } from "../ui/button.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { Badge, Card, List } from "../ui/layout.tsx";
import { SqlText } from "../ui/sql-text.tsx";
import { Loaded } from "../ui/states.tsx";
import { useLoad } from "../ui/use-load.ts";

interface MigrationLineProps extends Pick<SchemaFacts, "migrations"> {
  readonly schema: SchemaClient;
  onWithdrawn(): void;
}

export function MigrationLine({ schema, migrations, onWithdrawn }: MigrationLineProps): VNode {
  const texts = useLoad((signal) => schema.migrations({ signal }), [JSON.stringify(migrations)]);
  const [doomed, setDoomed] = useState<string>();
  return (
    <Card title="Migrations">
      <List headings={["Name", "Source", ""]}>
        {migrations.map(({ name, source }) => (
          <tr key={name} class="top">
            <td>
              <details>
                <summary>{name}</summary>
                <Loaded load={texts}>
                  {(all) => <SqlText sql={all.find((other) => other.name === name)?.sql ?? ""} />}
                </Loaded>
              </details>
            </td>
            <td>
              <Badge>{source}</Badge>
            </td>
            <td class="actions">
              {source === "posted" && (
                <Button look="quiet" icon={Undo2} label={`Withdraw ${name}`} onClick={() => setDoomed(name)} />
              )}
            </td>
          </tr>
        ))}
      </List>
      {doomed !== undefined && (
        <FormDialog
          title={`Withdraw ${doomed}`}
          verb="Withdraw"
          isDangerous
          onSubmit={() => schema.withdraw(doomed).then(onWithdrawn)}
          onClose={() => setDoomed(undefined)}
        >
          <p>No more databases get it. Those that have applied it keep it.</p>
        </FormDialog>
      )}
    </Card>
  );
}
