import { GitFork, Trash2 } from "lucide-preact";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { allows } from "../session/session.ts";
import { goTo, hrefOf } from "../shell/route.ts";
import { Button } from "../ui/button.tsx";
import { CopyButton } from "../ui/copy-button.tsx";
import { formatBytes, formatCount, formatTime } from "../ui/format.ts";
import { Card, Figures, List, Page } from "../ui/layout.tsx";
import { DeleteDialog, ForkDialog } from "./database-dialogs.tsx";
import type { DatabaseProps } from "./open-database.ts";
import { Usage } from "./usage.tsx";

export function OverviewScreen({ database }: DatabaseProps): VNode {
  const { name, facts, schema, client, service } = database;
  const [asked, ask] = useState<"fork" | "delete">();
  const dialog = { service, onClose: () => ask(undefined) };
  const figures = {
    Size: formatBytes(facts.sizeBytes),
    Commits: formatCount(facts.version),
    "Tables and views": formatCount(schema.relations.length),
    Schema: facts.schema ?? "None",
  };
  const addresses = {
    "client and libSQL": client.url,
    REST: `${client.url}rest`,
    OpenAPI: `${client.url}openapi.json`,
  };
  const actions = allows(database, "admin") && (
    <>
      <Button icon={GitFork} onClick={() => ask("fork")}>
        Fork
      </Button>
      <Button icon={Trash2} onClick={() => ask("delete")}>
        Delete
      </Button>
    </>
  );
  return (
    <Page title={name} description={`Created ${formatTime(facts.createdAt)}`} actions={actions}>
      <Figures figures={figures} />
      {facts.usage && <Usage usage={facts.usage} />}
      <Card title="Connect" description="Send a token in the header Authorization: Bearer.">
        <List headings={["For", "URL", ""]}>
          {Object.entries(addresses).map(([use, url]) => (
            <tr key={use}>
              <th scope="row" class="sentence">
                {use}
              </th>
              <td>
                <code>{url}</code>
              </td>
              <td class="actions">
                <CopyButton text={url} what={`${use} URL`} />
              </td>
            </tr>
          ))}
        </List>
      </Card>
      {asked === "fork" && <ForkDialog {...dialog} source={name} />}
      {asked === "delete" && <DeleteDialog {...dialog} name={name} onDeleted={() => goTo(hrefOf())} />}
    </Page>
  );
}
