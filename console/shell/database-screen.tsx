import {
  Archive,
  Gauge,
  History,
  KeyRound,
  type LucideIcon,
  Network,
  ShieldCheck,
  SquareTerminal,
  Table2,
  Upload,
} from "lucide-preact";
import type { ComponentType, VNode } from "preact";
import { useMemo } from "preact/hooks";
import { PoliciesScreen } from "../access/policies-screen.tsx";
import { TokensScreen } from "../access/tokens-screen.tsx";
import type { OpenDatabase, ScreenProps } from "../databases/open-database.ts";
import { OverviewScreen } from "../databases/overview-screen.tsx";
import { HistoryScreen } from "../migrations/history-screen.tsx";
import { DiagramScreen } from "../schema/diagram-screen.tsx";
import { loadSchema, type Schema } from "../schema/load-schema.ts";
import { TablesScreen } from "../schema/tables-screen.tsx";
import { type Access, allows, type Session } from "../session/session.ts";
import { SqlScreen } from "../sql/sql-screen.tsx";
import { BackupsScreen } from "../transfer/backups-screen.tsx";
import { ImportScreen } from "../transfer/import-screen.tsx";
import { Loaded } from "../ui/states.tsx";
import { useLoad } from "../ui/use-load.ts";
import { Frame, NoSuchScreen } from "./frame.tsx";
import { hrefOf } from "./route.ts";

interface Section {
  readonly path: string;
  readonly title: string;
  readonly icon: LucideIcon;
  readonly needs: Access;
  readonly Screen: ComponentType<ScreenProps>;
}

const SECTIONS: readonly Section[] = [
  { path: "tables", title: "Tables", icon: Table2, needs: "read", Screen: TablesScreen },
  { path: "sql", title: "SQL", icon: SquareTerminal, needs: "read", Screen: SqlScreen },
  { path: "diagram", title: "Diagram", icon: Network, needs: "read", Screen: DiagramScreen },
  { path: "import", title: "Import", icon: Upload, needs: "write", Screen: ImportScreen },
  { path: "backups", title: "Backups", icon: Archive, needs: "owner", Screen: BackupsScreen },
  { path: "migrations", title: "Migrations", icon: History, needs: "owner", Screen: HistoryScreen },
  { path: "tokens", title: "Tokens", icon: KeyRound, needs: "owner", Screen: TokensScreen },
  { path: "policies", title: "Policies", icon: ShieldCheck, needs: "owner", Screen: PoliciesScreen },
  { path: "overview", title: "Overview", icon: Gauge, needs: "read", Screen: OverviewScreen },
];

/** A database whose schema cannot be read must still reach its backups. */
function unreadable(problem: unknown): Schema {
  return { relations: [], problem };
}

interface DatabaseScreenProps {
  readonly session: Session;
  readonly name: string;
  /** What follows the database's name in the address. */
  readonly route: readonly string[];
}

export function DatabaseScreen({ session, name, route: [path = "tables", ...route] }: DatabaseScreenProps): VNode {
  const client = useMemo(() => session.service.database(name), [session, name]);
  const contents = useLoad(
    (signal) => Promise.all([client.facts({ signal }), loadSchema(client, signal).catch(unreadable)]),
    // Others may have changed the schema, so each section starts from the present one.
    [client, path],
  );
  const href = (...parts: string[]): string => hrefOf("db", name, ...parts);
  const sections = SECTIONS.filter(({ needs }) => allows(session, needs));
  const Screen = sections.find((section) => section.path === path)?.Screen ?? NoSuchScreen;
  const tabs = sections.map((section) => ({ ...section, href: href(section.path), isCurrent: section.path === path }));
  const problem = path === "backups" || contents.isLoading ? undefined : contents.value?.[1].problem;
  const shared = { name, client, href, access: session.access, service: session.service };
  return (
    <Frame session={session} database={name} tabs={tabs}>
      <Loaded load={{ ...contents, error: contents.error ?? problem }}>
        {([facts, schema]) => {
          const database: OpenDatabase = {
            ...shared,
            facts,
            schema,
            isStale: contents.isLoading,
            refresh: contents.reload,
          };
          return <Screen database={database} route={route} />;
        }}
      </Loaded>
    </Frame>
  );
}
