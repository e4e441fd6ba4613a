import type { VNode } from "preact";
import type { DatabaseUsage } from "../../client/index.ts";
import { formatBytes, formatCount, formatTime } from "../ui/format.ts";
import { Card, Figures, List } from "../ui/layout.tsx";
import { SqlText } from "../ui/sql-text.tsx";

export function Usage({ usage }: { readonly usage: DatabaseUsage }): VNode {
  const figures = {
    Requests: formatCount(usage.requests),
    "Rows read": formatCount(usage.rowsRead),
    "Rows written": formatCount(usage.rowsWritten),
    "Storage rows read": formatCount(usage.storageRowsRead),
    "Storage rows written": formatCount(usage.storageRowsWritten),
    "Stored, with history": formatBytes(usage.storageBytes),
  };
  return (
    <Card title="Usage" description={`Since ${formatTime(usage.since)}. The counts start again when the server does.`}>
      <Figures figures={figures} />
      {usage.slowStatements.length > 0 && (
        <List headings={["Slow statement", "Steps", "Runs", "Last run"]}>
          {usage.slowStatements.map(({ sql, steps, count, time }) => (
            <tr key={sql}>
              <td>
                <SqlText sql={sql} />
              </td>
              <td>{formatCount(steps)}</td>
              <td>{formatCount(count)}</td>
              <td class="muted">{formatTime(time)}</td>
            </tr>
          ))}
        </List>
      )}
    </Card>
  );
}
