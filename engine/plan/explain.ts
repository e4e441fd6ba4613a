import type { Source } from "../resolve/tree.ts";
import { EXPRESSION, ROWID } from "../schema/objects.ts";
import type { Value } from "../values/value.ts";
import type { Plan, QueryPlan, Seek } from "./plan.ts";

/** A statement's main query has no label; a subquery in an expression has one. */
export interface LabelledPlan {
  readonly label: string | undefined;
  readonly plan: QueryPlan;
}

interface Line {
  readonly detail: string;
  readonly children: readonly Line[];
}

function line(detail: string, children: readonly Line[] = []): Line {
  return { detail, children };
}

/** The rows of EXPLAIN QUERY PLAN, in SQLite's words wherever the two engines do the same thing. */
export function explainQueryPlan(plans: readonly LabelledPlan[]): Value[][] {
  const rows: Value[][] = [];
  const add = ({ detail, children }: Line, parent: number): void => {
    const id = rows.push([rows.length + 1, parent, 0, detail]);
    for (const child of children) add(child, id);
  };
  for (const { label, plan } of plans) {
    for (const each of label === undefined ? describeQuery(plan) : [line(label, describeQuery(plan))]) add(each, 0);
  }
  return rows;
}

function describeQuery(plan: QueryPlan): Line[] {
  switch (plan.kind) {
    case "project": {
      const lines = describe(plan.input, "");
      return lines.length > 0 ? lines : [line("SCAN CONSTANT ROW")];
    }
    case "values":
      return [line(plan.rows.length === 1 ? "SCAN CONSTANT ROW" : `SCAN ${plan.rows.length}-ROW VALUES CLAUSE`)];
    case "distinct":
      return [...describeQuery(plan.input), ...(plan.adjacent ? [] : [line("USE HASH TABLE FOR DISTINCT")])];
    case "order":
      return [
        ...describeQuery(plan.input),
        line(`USE SORTER FOR ${plan.presorted > 0 ? "LAST TERMS OF " : ""}ORDER BY`),
      ];
    case "limit":
      return describeQuery(plan.input);
    case "concat": {
      const part = (input: QueryPlan, index: number): Line =>
        line(index === 0 ? "LEFT-MOST SUBQUERY" : "UNION ALL", describeQuery(input));
      return [line("COMPOUND QUERY", plan.inputs.map(part))];
    }
    case "merge":
      return [
        line(`MERGE (${plan.operator})`, [
          line("LEFT", describeQuery(plan.left)),
          line("RIGHT", describeQuery(plan.right)),
        ]),
      ];
    case "recursive":
      return [line("SETUP", describeQuery(plan.initial)), line("RECURSIVE STEP", describeQuery(plan.step))];
  }
}

function nameOf(source: Source): string {
  return source.name || "(subquery)";
}

function describe(plan: Plan, suffix: string): Line[] {
  switch (plan.kind) {
    case "once":
      return [];
    case "seek":
      return [line(describeSeek(plan) + suffix)];
    case "union": {
      const branch = (seek: Seek, index: number): Line =>
        line(`INDEX ${index + 1}`, [line(describeSeek({ ...seek, covering: false }))]);
      return [line(`MULTI-INDEX OR${suffix}`, plan.branches.map(branch))];
    }
    case "subquery": {
      const name = nameOf(plan.source);
      return [
        line(`${plan.kept ? "MATERIALIZE" : "CO-ROUTINE"} ${name}`, describeQuery(plan.plan)),
        line(`SCAN ${name}${suffix}`),
      ];
    }
    case "virtual":
      return [line(`SCAN ${plan.source.name} VIRTUAL TABLE INDEX ${plan.choice.label ?? "0:"}${suffix}`)];
    case "virtualUnion": {
      const branch = (input: Plan, index: number): Line => line(`INDEX ${index + 1}`, describe(input, ""));
      return [line(`MULTI-INDEX OR${suffix}`, plan.branches.map(branch))];
    }
    case "recursion":
      return [line(`SCAN ${plan.source.name}${suffix}`)];
    case "filter":
    case "hold":
      return describe(plan.input, suffix);
    case "join":
      return [...describe(plan.left, suffix), ...describe(plan.right, plan.nullable ? " LEFT-JOIN" : suffix)];
    case "hash":
      return [
        line(`SEARCH ${plan.sources.map(nameOf).join(", ")} USING HASH TABLE${suffix}`, describe(plan.input, "")),
      ];
    case "rightJoin":
      return [
        ...describe(plan.left, suffix),
        ...(plan.finder ? describe(plan.finder, "") : []),
        ...describe(plan.right, plan.full ? " FULL-JOIN" : " RIGHT-JOIN"),
      ];
    case "group": {
      const last = {
        all: [],
        stream: [],
        first: [line("STOP AT FIRST ROW FOR MIN OR MAX")],
        hash: [line("USE HASH TABLE FOR GROUP BY")],
      };
      return [...describe(plan.input, suffix), ...last[plan.method]];
    }
    case "count":
      return [line(`COUNT ${plan.from.source.name}${plan.index ? ` USING COVERING INDEX ${plan.index.name}` : ""}`)];
    case "window":
      return [...describe(plan.input, suffix), line(plan.presorted ? "WINDOW" : "USE SORTER FOR WINDOW")];
  }
}

function describeSeek({ from: { source, table }, index, range, covering }: Seek): string {
  const name = (position: number): string => {
    const column = index?.columns[position].column ?? ROWID;
    return column === EXPRESSION ? "<expr>" : column === ROWID ? "rowid" : table.columns[column].name;
  };
  const next = range.equal.length;
  const tests = range.equal.map((_: unknown, position: number): string => `${name(position)}=?`);
  if (range.low || range.prefix || (range.notNull && !range.high)) tests.push(`${name(next)}>?`);
  if (range.high || range.prefix) tests.push(`${name(next)}<?`);
  const isOwnOrder = index === undefined || index === table.clusteredIndex;
  if (tests.length === 0 && isOwnOrder) return `SCAN ${source.name}`;
  const key = isOwnOrder
    ? `${index ? "" : "INTEGER "}PRIMARY KEY`
    : `${covering ? "COVERING " : ""}INDEX ${index.name}`;
  return tests.length === 0
    ? `SCAN ${source.name} USING ${key}`
    : `SEARCH ${source.name} USING ${key} (${tests.join(" AND ")})`;
}

function inputsOf(plan: Plan | QueryPlan): readonly (Plan | QueryPlan)[] {
  if ("input" in plan) return [plan.input];
  if (plan.kind === "rightJoin" && plan.finder) return [plan.left, plan.finder, plan.right];
  if ("left" in plan) return [plan.left, plan.right];
  if (plan.kind === "recursive") return [plan.initial, plan.step];
  return plan.kind === "concat"
    ? plan.inputs
    : plan.kind === "union" || plan.kind === "virtualUnion"
      ? plan.branches
      : plan.kind === "subquery"
        ? [plan.plan]
        : [];
}

/** The rows of EXPLAIN: one for each operator, with its parent's address in `p1` and its depth in `p2`. */
export function explainOperators(plans: readonly LabelledPlan[]): Value[][] {
  const rows: Value[][] = [];
  const add = (plan: Plan | QueryPlan, parent: number, depth: number, comment: string | null): void => {
    const address = rows.length;
    const detail = plan.kind === "seek" ? describeSeek(plan) : "source" in plan ? plan.source.name || null : null;
    rows.push([address, plan.kind[0].toUpperCase() + plan.kind.slice(1), parent, depth, 0, detail, 0, comment]);
    for (const input of inputsOf(plan)) add(input, address, depth + 1, null);
  };
  for (const { label, plan } of plans) add(plan, -1, 0, label ?? null);
  return rows;
}
