// The statement by which a script copies a table's rows: INSERT … SELECT, or CREATE TABLE … AS SELECT.

import type { Candidates } from "../commands/schema/alter/violations.ts";
import { qualifiedName } from "../commands/schema/queries.ts";
import { type CompileContext, TEMP } from "../resolve/context.ts";
import { type Found, findRelation } from "../resolve/relations.ts";
import { statementScope } from "../resolve/scope.ts";
import { rowidName } from "../schema/columns.ts";
import { type Column, ROWID, type Table } from "../schema/objects.ts";
import type * as ast from "../syntax/ast.ts";
import { parseExpression } from "../syntax/parse.ts";
import { foldName, quoteName, sameName } from "../syntax/quote.ts";
import { Tokenizer } from "../syntax/tokenizer.ts";
import { walkExpr, walkSelect } from "../syntax/walk.ts";
import { type Lineage, lineageOf, type RebuildDraft } from "./draft.ts";
import { flowsAfterCopy } from "./flows.ts";
import type { Script, Tracker } from "./tracker.ts";

export interface Copy {
  readonly target: Found<Table>;
  readonly source: Found<Table>;
  readonly select: ast.Select;
  /** Present if the query reads the source alone, row by row. */
  readonly core: ast.SimpleSelect | undefined;
  /** Empty if the query does not show which value goes where. */
  readonly pairs: readonly Pair[];
}

interface Pair {
  /** Nothing for the rowid. */
  readonly column: Column | undefined;
  readonly value: ast.ExprColumn;
}

export function locateTable(context: CompileContext, name: ast.QualifiedName): Found<Table> | undefined {
  const found = findRelation(statementScope(context), name);
  return found?.relation.kind === "table" ? { database: found.database, relation: found.relation } : undefined;
}

/** Only a table that the transaction has created can be the target of a copy. */
export function copyIn(draft: RebuildDraft, context: CompileContext, node: ast.Insert): Copy | undefined {
  if (node.source?.cores[0].kind !== "select") return undefined;
  const target = locateTable(context, node.target);
  if (target === undefined || !lineageAt(draft, target).isNew) return undefined;
  return readCopy(context, target, node.columns, { ...node.source, with: node.source.with ?? node.with });
}

/** Whether the copy brings a dropped table's rows back. */
export function restoresRows(draft: RebuildDraft, { target, source }: Copy): boolean {
  const { rebuilt, holds } = lineageAt(draft, target);
  return rebuilt && holds === lineageAt(draft, source).holds;
}

function lineageAt(draft: RebuildDraft, { database, relation }: Found<Table>): Lineage {
  return lineageOf(draft, database.index, relation);
}

/** Nothing if the query reads no table. Of several, the source is the one that is most like the target. */
export function readCopy(
  context: CompileContext,
  target: Found<Table>,
  names: readonly ast.Name[] | undefined,
  select: ast.Select,
): Copy | undefined {
  const sources: Found<Table>[] = [];
  walkSelect(select, {
    expr: (): boolean => false,
    fromItem({ source }: ast.FromItem): undefined {
      const found = source.kind === "table" ? locateTable(context, source) : undefined;
      if (found !== undefined && found.relation !== target.relation) sources.push(found);
    },
  });
  const likeness = ({ relation }: Found<Table>): number =>
    relation.columns.filter(({ key }) => hasColumn(target.relation, key)).length;
  const [source] = sources.sort((left, right) => likeness(right) - likeness(left));
  if (source === undefined) return undefined;
  const [first] = select.cores;
  const results = first.kind === "select" ? first.columns : [];
  const values = results.flatMap((result) =>
    result.kind === "expr" ? [result] : source.relation.columns.map(({ name }) => resultColumn(quoteName(name))),
  );
  const { columns } = target.relation;
  const listed = names?.map(({ text }) => columns.find(({ name }) => sameName(name, text)));
  const written = listed ?? columns.filter(({ generated }) => generated === undefined);
  const pairs = written.length === values.length ? written.map((column, at) => ({ column, value: values[at] })) : [];
  return { target, source, select, pairs, core: pairs.length > 0 ? rowByRow(select) : undefined };
}

function hasColumn({ columns }: Table, name: string): boolean {
  return columns.some(({ key }) => key === foldName(name));
}

function resultColumn(text: string): ast.ExprColumn {
  return { kind: "expr", expr: parseExpression(text), alias: undefined, text };
}

function rowByRow({ with: commonTables, cores, orderBy }: ast.Select): ast.SimpleSelect | undefined {
  const [core] = cores;
  if (commonTables || orderBy || cores.length > 1 || core.kind !== "select") return undefined;
  if (core.distinct || core.groupBy || core.from?.length !== 1 || core.from[0].source.kind !== "table")
    return undefined;
  return core.columns.some((result) => result.kind === "star" || result.expr.kind === "column") ? core : undefined;
}

/** The lineage that a copy gives its target. */
export function lineageAfter(draft: RebuildDraft, copy: Copy): Lineage {
  const { target, source, pairs } = copy;
  const [earlier, from] = [lineageAt(draft, target), lineageAt(draft, source)];
  const own = { ...earlier, flows: flowsAfterCopy(earlier, from, copy) };
  if (own.filled) return own;
  // A table that has taken another's place stands for that one, wherever its rows come from.
  if (own.rebuilt && own.holds !== from.holds) return { ...own, filled: true };
  const columns = new Map<string, string>();
  for (const column of target.relation.columns) {
    const value = pairs.find((pair) => pair.column === column)?.value;
    const read = pairs.length === 0 ? [column.key] : columnsIn(value?.expr).filter((key) => from.columns.has(key));
    const origin = from.columns.get(read.length === 1 ? read[0] : (read.find((key) => key === column.key) ?? ""));
    if (origin !== undefined) columns.set(column.key, origin);
  }
  return { ...own, holds: from.holds, columns, filled: true };
}

export function columnsIn(root: ast.Expr | undefined): string[] {
  const keys = new Set<string>();
  walkExpr(root, {
    expr(expr: ast.Expr): undefined {
      if (expr.kind === "column") keys.add(foldName(expr.column.text));
    },
  });
  return [...keys];
}

/**
 * drizzle-kit copies every column of the new table under its own name, also those that the old table lacks and those
 * that are generated.
 */
export function cannotBeCopied({ target, source }: Copy, { column, value: { expr } }: Pair): boolean {
  if (column === undefined || expr.kind !== "column" || !sameName(expr.column.text, column.name)) return false;
  if (expr.table !== undefined) return false;
  const isDrizzles = expr.column.quote === '"' || target.relation.name.startsWith("__new_");
  return isDrizzles && (column.generated !== undefined || !hasColumn(source.relation, column.name));
}

/** The source's rowid, if the copy would lose it and seems to be part of a rebuild. */
function lostRowid({ draft, script }: Tracker, copy: Copy): string | undefined {
  const { target, source, pairs } = copy;
  const replaces = restoresRows(draft, copy) || lineageAt(draft, source).formerName === foldName(target.relation.name);
  const [to, from] = [target.relation, source.relation];
  const isRelated = replaces || target.database.index === TEMP || seemsToReplace(to.name, from, script);
  const isFree = to.rowidColumn === ROWID && pairs.every(({ column }) => column !== undefined);
  return isRelated && isFree && rowidName(to) !== undefined ? rowidName(from) : undefined;
}

function seemsToReplace(name: string, source: Table, script: Script | undefined): boolean {
  return script?.namesLater("table", source.name) || foldName(name).includes(foldName(source.name));
}

/** The text of an INSERT that does what the script means, if its own text does not. */
export function mendedInsert(
  tracker: Tracker,
  copy: Copy,
  node: ast.Insert,
  sql: string,
  targetIsEmpty: boolean,
): string | undefined {
  const from = fromClause(copy, node, sql);
  if (from === undefined || copy.pairs.some(({ column }) => column === undefined)) return undefined;
  const kept = copy.pairs.filter((pair) => !cannotBeCopied(copy, pair));
  // With no column left to copy, the rowid stands for each row.
  const rowid =
    kept.length === 0 ? rowidName(copy.source.relation) : targetIsEmpty ? lostRowid(tracker, copy) : undefined;
  if (rowid === undefined && (kept.length === copy.pairs.length || kept.length === 0)) return undefined;
  const names = kept.map(({ column }) => quoteName(column?.name ?? ""));
  const values = kept.map(({ value: { text, alias } }) => `${text}\n${alias ? `AS ${quoteName(alias.text)}` : ""}`);
  if (rowid !== undefined) {
    names.push(rowidName(copy.target.relation) ?? "rowid");
    values.push(rowid);
  }
  const verb = node.conflict ? `INSERT OR ${node.conflict}` : "INSERT";
  return `${verb} INTO ${qualifiedName(copy.target.database, copy.target.relation)} (${names}) SELECT ${values} ${from}`;
}

/** The same statement with the source's rowid as a last column, if it makes a TEMP or backup copy that would lose it. */
export function withRowids(
  context: CompileContext,
  node: ast.CreateTableAs,
  script?: Script,
): ast.CreateTableAs | undefined {
  const core = rowByRow(node.select);
  const item = core?.from?.[0].source;
  const source = item?.kind === "table" ? locateTable(context, item)?.relation : undefined;
  if (core === undefined || source === undefined || source.rowidColumn !== ROWID) return undefined;
  const rowid = rowidName(source);
  const isRelated = node.temporary || node.schema || seemsToReplace(node.name.text, source, script);
  if (rowid === undefined || !isRelated) return undefined;
  return { ...node, select: { ...node.select, cores: [{ ...core, columns: [...core.columns, resultColumn(rowid)] }] } };
}

export function candidatesOf(copy: Copy, node: ast.Insert, sql: string): Candidates | undefined {
  const from = fromClause(copy, node, sql);
  const valueFor = (column: Column): string | undefined =>
    copy.pairs.find((pair) => pair.column === column)?.value.text;
  return from === undefined ? undefined : { source: copy.source.relation, from, valueFor };
}

/** The statement's text from its FROM on, if it is a plain copy. */
function fromClause({ core }: Copy, node: ast.Insert, sql: string): string | undefined {
  if (core === undefined || node.with || node.returning || node.upserts.length > 0) return undefined;
  const tokens = new Tokenizer(sql, 0);
  let start: number | undefined;
  let [depth, end, previous] = [0, 0, ""];
  for (; tokens.scan() !== "end"; previous = tokens.kind) {
    if (tokens.kind === ";") continue;
    if (tokens.kind === "(") depth++;
    else if (tokens.kind === ")") depth--;
    else if (tokens.kind === "FROM" && depth === 0 && previous !== "DISTINCT") start ??= tokens.start;
    end = tokens.end;
  }
  return sql.slice(start, end);
}
