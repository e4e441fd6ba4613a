import type {
  ShadowTable,
  Sight,
  VirtualColumn,
  VirtualDeclaration,
  VirtualDefinition,
  VirtualHost,
  VirtualModule,
  VirtualWriter,
} from "../virtual/module.ts";
import type { ScanChoice, ScanRequest } from "../virtual/scan.ts";
import { startIndex } from "./commands.ts";
import { contentColumns } from "./content.ts";
import { Blocks } from "./index/blocks.ts";
import { reportFaults } from "./integrity.ts";
import { type Options, parseOptions, type SearchColumn } from "./options.ts";
import { chooseScan } from "./scan/choose.ts";
import { SearchTable } from "./table.ts";
import { makeTokenizer } from "./text/choose.ts";
import { TableWriter } from "./writer.ts";

export const FTS5: VirtualModule = {
  name: "fts5",
  define: ({ name, args }: VirtualDeclaration): VirtualDefinition => new SearchDefinition(parseOptions(name, args)),
};

export class SearchDefinition implements VirtualDefinition {
  readonly name: string;
  /** The declared ones, then the one with the table's name, which takes queries and commands, and then `rank`. */
  readonly columns: readonly VirtualColumn[];
  readonly shadows: readonly ShadowTable[];
  readonly table: SearchTable;

  constructor(options: Options, sight?: Sight) {
    this.name = options.name;
    const declared = options.columns.map(({ name }: SearchColumn): VirtualColumn => ({ name }));
    this.columns = [...declared, { name: options.name, hidden: true }, { name: "rank", hidden: true }];
    this.shadows = shadowTables(options);
    this.table = new SearchTable(options, sight);
  }

  chooseScan(request: ScanRequest): ScanChoice | undefined {
    return chooseScan(this.table, request);
  }

  seenThrough(sight: Sight): VirtualDefinition {
    return new SearchDefinition(this.table.options, sight);
  }

  create(host: VirtualHost): void {
    makeTokenizer(this.table.options.tokenize);
    startIndex(this.table, new Blocks(host, this.name), 0);
  }

  openWriter(host: VirtualHost): VirtualWriter {
    return new TableWriter(this.table, host);
  }

  check(host: VirtualHost): string[] {
    return reportFaults(this.table, host);
  }
}

function shadowTables(options: Options): ShadowTable[] {
  const stored = contentColumns(options);
  const bodies = {
    data: "(id INTEGER PRIMARY KEY, block BLOB)",
    idx: "(segid, term, pgno, PRIMARY KEY(segid, term)) WITHOUT ROWID",
    content: stored.length > 0 && `(id INTEGER PRIMARY KEY, ${stored.join(", ")})`,
    docsize:
      options.columnsize && `(id INTEGER PRIMARY KEY, sz BLOB${options.contentlessDelete ? ", origin INTEGER" : ""})`,
    config: "(k PRIMARY KEY, v) WITHOUT ROWID",
  };
  return Object.entries(bodies).flatMap(([suffix, body]: [string, string | false]): ShadowTable[] => {
    return body ? [{ suffix, sql: `CREATE TABLE '${options.name.replaceAll("'", "''")}_${suffix}'${body}` }] : [];
  });
}
