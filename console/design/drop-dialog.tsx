import type { VNode } from "preact";
import { quoteNameIfNeeded } from "../../engine/sql-text.ts";
import type { DatabaseProps } from "../databases/open-database.ts";
import type { Attachment, Relation } from "../schema/load-schema.ts";
import { goTo } from "../shell/route.ts";
import { Dialog } from "../ui/dialog.tsx";
import { MigrationReview } from "./migration-review.tsx";

export type Dropped = Pick<Relation | Attachment, "kind" | "name">;

export function DropDialog({
  database,
  dropped: { kind, name },
  onClose,
}: DatabaseProps & { readonly dropped: Dropped; onClose(): void }): VNode {
  const finish = (): void => {
    onClose();
    if (kind === "table" || kind === "view") goTo(database.href("tables"));
  };
  const sql = `DROP ${kind.toUpperCase()} ${quoteNameIfNeeded(name)};`;
  return (
    <Dialog title={`Drop the ${kind} ${name}`} shape="wide" onClose={onClose}>
      <div class="body">
        <MigrationReview database={database} sql={sql} subject={`drop ${name}`} onApplied={finish} />
      </div>
    </Dialog>
  );
}
