// Everything that may have gone into each column of a new table. `Lineage.columns` is a best guess for a report, while
// rules need the worst case.

import { columnKey } from "../access/name-changes.ts";
import type { CompileContext } from "../resolve/context.ts";
import { findRelation } from "../resolve/relations.ts";
import { statementScope } from "../resolve/scope.ts";
import type { Table } from "../schema/objects.ts";
import type * as ast from "../syntax/ast.ts";
import { foldName, sameName } from "../syntax/quote.ts";
import { walkExpr, walkSelect } from "../syntax/walk.ts";
import type { Copy } from "./copy.ts";
import type { Flow, Lineage } from "./draft.ts";

const UNKNOWN: Flow = { origins: [], isPlain: false, isOpaque: true };
const NOTHING: Flow = { origins: [], isPlain: false, isOpaque: false };

export function flowOf({ flows, holds, columns }: Lineage, key: string): Flow {
  if (flows !== undefined) return flows.get(key) ?? NOTHING;
  return { origins: [columnKey(holds, columns.get(key) ?? `\0${key}`)], isPlain: true, isOpaque: false };
}

function joined(flows: readonly Flow[]): Flow {
  const origins = [...new Set(flows.flatMap((flow) => flow.origins))];
  const isPlain = origins.length === 1 && flows.every((flow) => flow.isPlain);
  return { origins, isPlain, isOpaque: flows.some((flow) => flow.isOpaque) };
}

/** `name` is what the statement calls the table. Unless `isAlone`, the statement reads other tables too. */
function flowThrough(root: ast.Expr, table: Table, lineage: Lineage, name: string, isAlone: boolean): Flow {
  const read: Flow[] = root.kind === "column" ? [] : [NOTHING];
  walkExpr(root, {
    expr(expr: ast.Expr): undefined {
      if (expr.kind !== "column") return;
      const key = foldName(expr.column.text);
      const isOwn = table.columns.some((own) => own.key === key) && sameName(expr.table?.text ?? name, name);
      read.push(isOwn ? flowOf(lineage, key) : isAlone ? NOTHING : UNKNOWN);
    },
    fromItem: (): undefined => void read.push(UNKNOWN),
  });
  return joined(read);
}

function withFlows(earlier: Lineage["flows"], added: readonly (readonly [string, Flow])[]): Map<string, Flow> {
  const flows = new Map(earlier);
  for (const [key, flow] of added) flows.set(key, joined([flow, flows.get(key) ?? flow]));
  return flows;
}

export function flowsAfterCopy(own: Lineage, from: Lineage, { target, source, pairs, select }: Copy): Lineage["flows"] {
  const [core] = select.cores;
  const items = (core.kind === "select" && select.cores.length === 1 && !select.with && core.from) || [];
  const named = items.filter(
    (item) => item.source.kind === "table" && sameName(item.source.name.text, source.relation.name),
  );
  if (named.length !== 1 || pairs.length === 0) {
    const origins = source.relation.columns.flatMap(({ key }) => flowOf(from, key).origins);
    return withFlows(
      own.flows,
      target.relation.columns.map(({ key }) => [key, { ...UNKNOWN, origins }]),
    );
  }
  const name = named[0].alias?.text ?? source.relation.name;
  const through = (expr: ast.Expr): Flow => flowThrough(expr, source.relation, from, name, items.length === 1);
  return withFlows(
    own.flows,
    pairs.flatMap(({ column, value }) => (column ? [[column.key, through(value.expr)] as const] : [])),
  );
}

export function flowsAfterUpdate(own: Lineage, table: Table, node: ast.Update): Lineage["flows"] {
  const added = node.set.flatMap(({ columns, value }) => {
    const flow = flowThrough(value, table, own, node.target.alias?.text ?? table.name, !node.from);
    return columns.map(({ text }) => [foldName(text), flow] as const);
  });
  return withFlows(own.flows, added);
}

/** For a query that fills a new table and names no table. Nothing changes unless it reads a view, which may hide a copy. */
export function afterFillingFromView(
  context: CompileContext,
  own: Lineage,
  { columns }: Table,
  select: ast.Select,
): Lineage {
  let readsView = false;
  walkSelect(select, {
    fromItem({ source }: ast.FromItem): undefined {
      readsView ||= source.kind === "table" && findRelation(statementScope(context), source)?.relation.kind === "view";
    },
  });
  return readsView
    ? {
        ...own,
        flows: withFlows(
          own.flows,
          columns.map(({ key }) => [key, UNKNOWN]),
        ),
      }
    : own;
}
