import { SearchX } from "lucide-preact";
import type { VNode } from "preact";
import type { ScreenProps } from "../databases/open-database.ts";
import { TableForm } from "../design/table-form.tsx";
import { TableBrowser } from "../grid/table-browser.tsx";
import { allows } from "../session/session.ts";
import { goTo } from "../shell/route.ts";
import { Segments } from "../ui/segments.tsx";
import { Empty, Loading } from "../ui/states.tsx";
import { findRelation, type Relation } from "./load-schema.ts";
import { NoTables } from "./no-tables.tsx";
import { SchemaTree } from "./schema-tree.tsx";
import { Structure } from "./structure.tsx";

/** A view's columns can change while its SQL does not. */
function definitionOf({ sql, columns }: Relation): string {
  return JSON.stringify([sql, columns.map(({ name }) => name)]);
}

/** The schema's tree beside one table: `data/NAME`, `structure/NAME`, `edit/NAME` or `new`. */
export function TablesScreen({ database, route: [mode, name] }: ScreenProps): VNode {
  const { schema } = database;
  const first = schema.relations.find(({ kind }) => kind === "table") ?? schema.relations.at(0);
  const relation = name === undefined ? first : findRelation(schema, name);
  const mayDesign = allows(database, "owner");
  const content = (): VNode => {
    if (mode === "new" && mayDesign) return <TableForm key="new" database={database} />;
    if (!relation && database.isStale) return <Loading />;
    if (!first) return <NoTables database={database} />;
    if (!relation)
      return (
        <Empty icon={SearchX} title="No such table">
          It has been dropped or renamed, or this key may not read it.
        </Empty>
      );
    const shown = { database, relation };
    if (mode === "edit" && mayDesign && relation.table) return <TableForm key={relation.sql} {...shown} />;
    const view = mode === "structure" ? "Structure" : "Data";
    const show = (chosen: string): void => goTo(database.href("tables", chosen.toLowerCase(), relation.name));
    return (
      <>
        <div class="toolbar">
          <h1 class="grow">{relation.name}</h1>
          <Segments label="View" names={["Data", "Structure"]} chosen={view} onChange={show} />
        </div>
        {view === "Data" ? (
          <TableBrowser key={definitionOf(relation)} {...shown} />
        ) : (
          <Structure key={relation.name} {...shown} />
        )}
      </>
    );
  };
  return (
    <div class="workspace">
      <SchemaTree database={database} current={mode === "new" ? undefined : relation} />
      <div class="pane">{content()}</div>
    </div>
  );
}
