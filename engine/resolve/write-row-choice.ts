import { rowConditions } from "../access/row-conditions.ts";
import type { Relation } from "../schema/objects.ts";
import type * as ast from "../syntax/ast.ts";
import { sameName } from "../syntax/quote.ts";
import { Collector } from "./collector.ts";
import type { NamedSchema } from "./context.ts";
import { resolveExpr } from "./expression.ts";
import { completeFrom, itemsOf, openFrom, relationFrom } from "./from.ts";
import { groupKey, resolveLimit, resolveSortKeys } from "./ordering.ts";
import { requireRelation } from "./relations.ts";
import { nameError, type Scope, sourceItem, withItems } from "./scope.ts";
import { NULL, plain } from "./source.ts";
import { conjuncts } from "./traverse.ts";
import type { ColumnShape, Expr, From, Select, Source } from "./tree.ts";
import type { WriteTarget } from "./write-tree.ts";

/** The rows that an UPDATE or a DELETE chooses. */
export interface RowChoice {
  readonly database: NamedSchema;
  readonly relation: Relation;
  readonly source: Source;
  /** Sees the target's row and those of UPDATE's FROM clause. */
  readonly scope: Scope;
  /**
   * Gives these values for each chosen row. With FROM, a row comes once for each of its matches. The rest of the
   * statement must be resolved first, since what it reads decides which policies apply.
   */
  select(outputs: readonly Expr[]): Select;
}

const UNNAMED: ColumnShape = { name: "", key: "", affinity: "none", collation: undefined };

/** The key is there so that no rows make no group, and so no change. */
function singleGroup(collector: Collector, scope: Scope): Select["grouping"] {
  return { keys: [groupKey(plain(NULL), scope)], source: collector.groupSource(), calls: collector.calls, having: [] };
}

/** Brings into view the row that SET changes. No aggregate may belong to it, not even from inside a subquery. */
export function withChangedRow(scope: Scope, row: Source): Scope {
  return withItems(scope, [sourceItem(row)], closedCollector());
}

function closedCollector(): Collector {
  const collector = new Collector();
  collector.allowsAggregate = collector.allowsWindow = false;
  return collector;
}

/** As in Postgres, the policies for SELECT apply too if the statement reads any column of its target. */
function underPolicies({ context }: Scope, target: From, command: "update" | "delete"): From {
  if (target.kind !== "table" || context.rights === undefined) return target;
  const finds: ast.TableCommand[] = target.source.gate?.wasRead === false ? [command] : ["select", command];
  return { ...target, barrier: rowConditions(context, target.source, { finds, hosts: ["using"] }) };
}

/** For a scope that already has the statement's WITH tables. The target itself is never one of them. */
export function resolveRowChoice(outer: Scope, statement: ast.Update | ast.Delete, written?: WriteTarget): RowChoice {
  const found = requireRelation(outer, statement.target);
  const target = relationFrom(found, statement.target, outer, { gate: written?.gate });
  const nodes = (statement.kind === "update" && statement.from) || [];
  const entries = openFrom(nodes, outer);
  for (const { item } of outer.context.namesOnly ? [] : entries) {
    if (item.source?.table === found.relation && sameName(item.source.name, target.source.name)) {
      throw nameError(
        `target object/alias may not appear in FROM clause: ${target.source.name}`,
        statement.target.name,
      );
    }
  }
  const collector = closedCollector();
  const scope = withItems(outer, [sourceItem(target.source), ...itemsOf(entries)], collector);
  const where = statement.where ? conjuncts(resolveExpr(statement.where, scope).expr) : [];
  // A FROM clause of several tables is a join in parentheses, which does not see the target.
  const joined =
    entries.length === 0
      ? undefined
      : completeFrom(entries, entries.length > 1 ? withItems(outer, itemsOf(entries)) : scope, where);
  const orderBy = resolveSortKeys(statement.orderBy, scope);
  const limit = resolveLimit(statement, outer);
  // As in SQLite, the new values of an UPDATE with a FROM clause may use aggregate and window functions.
  collector.allowsAggregate = collector.allowsWindow = entries.length > 0;
  const select = (outputs: readonly Expr[]): Select => {
    const left = underPolicies(outer, target, statement.kind);
    const from: From = joined ? { kind: "join", type: "inner", left, right: joined, on: [] } : left;
    const columns = outputs.map((): ColumnShape => UNNAMED);
    return {
      kind: "select",
      columns,
      outputs,
      from,
      where,
      grouping: collector.calls.length > 0 ? singleGroup(collector, scope) : undefined,
      windows: collector.windows.toReversed(),
      distinct: undefined,
      orderBy,
      limit,
    };
  };
  return { ...found, source: target.source, scope, select };
}
