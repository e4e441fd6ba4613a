import { isPauseDue, type Work } from "../../pause.ts";
import type { CompileContext, NamedSchema } from "../../resolve/context.ts";
import { parentExists, requireLink } from "../../resolve/write-foreign-key.ts";
import { placeOf } from "../../resolve/write-target.ts";
import type { ForeignKey, Relation, Table } from "../../schema/objects.ts";
import type { Value } from "../../values/value.ts";
import { Compiler } from "../compiler.ts";
import { Runtime } from "../runtime.ts";
import type { Session } from "../session.ts";
import { needsParent, ParentProbe } from "../write/parent-probe.ts";
import { TableExpressions } from "../write/table-expressions.ts";
import { TableScan } from "../write/table-scan.ts";

/** Roughly what one row of the report takes in memory. */
const REPORT_ROW_SIZE = 96;

interface CheckedKey {
  readonly parent: string;
  readonly columns: readonly number[];
  /** Absent if the parent table is missing. */
  readonly probe: ParentProbe | undefined;
}

/**
 * The rows of `PRAGMA foreign_key_check`: for each child without a parent, its table, its rowid or NULL, the parent
 * table, and the number that `PRAGMA foreign_key_list` gives the key.
 */
export function* foreignKeyCheckPaced(
  context: CompileContext,
  session: Session,
  database: NamedSchema,
  table?: Table,
): Work<Value[][]> {
  const relations: Relation[] = table === undefined ? [...database.schema.relations.values()].reverse() : [table];
  const report: Value[][] = [];
  const runtime = new Runtime<Session>();
  const compiler = new Compiler(context, runtime);
  runtime.start(session);
  try {
    for (const relation of relations) {
      if (relation.kind === "table" && relation.foreignKeys.length > 0)
        yield* checkTable(compiler, database, relation, report);
    }
  } finally {
    runtime.finish();
  }
  return report;
}

function* checkTable(compiler: Compiler<Session>, database: NamedSchema, table: Table, report: Value[][]): Work {
  const columnsOf = (key: ForeignKey): number[] => key.columns.map((column: number): number => placeOf(table, column));
  const scan = new TableScan(new TableExpressions(compiler, database, table), table.foreignKeys.flatMap(columnsOf));
  const keys = table.foreignKeys.toReversed().map((key: ForeignKey): CheckedKey => {
    const columns = columnsOf(key);
    const probe = parentExists(database, key)
      ? new ParentProbe(compiler, requireLink(database, key), scan.upcoming(columns[0]))
      : undefined;
    return { parent: key.parent, columns, probe };
  });
  for (scan.open(); scan.next(); ) {
    if (isPauseDue()) yield;
    for (let id = 0; id < keys.length; id++) {
      const { parent, columns, probe } = keys[id];
      if (!needsParent(scan.row, columns) || probe?.finds(scan.row)) continue;
      compiler.runtime.hold(REPORT_ROW_SIZE);
      report.push([table.name, scan.row.rowid, parent, id]);
    }
  }
}
