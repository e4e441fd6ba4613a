import { Plus, Table2, Upload } from "lucide-preact";
import type { VNode } from "preact";
import type { DatabaseProps } from "../databases/open-database.ts";
import { allows } from "../session/session.ts";
import { Button } from "../ui/button.tsx";
import { Empty } from "../ui/states.tsx";

export function NoTables({ database }: DatabaseProps): VNode {
  if (!allows(database, "owner"))
    return (
      <Empty icon={Table2} title="No tables">
        There is none that this token may read.
      </Empty>
    );
  const actions = (
    <>
      <Button look="primary" icon={Plus} href={database.href("tables", "new")}>
        Create a table
      </Button>
      <Button icon={Upload} href={database.href("import")}>
        Import a file
      </Button>
    </>
  );
  return (
    <Empty icon={Table2} title="No tables yet" action={actions}>
      Design one, or import a CSV, JSON or SQL file.
    </Empty>
  );
}
