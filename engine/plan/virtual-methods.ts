// The ways to run the loop over a virtual table or a table-valued function, as its module offers them.
import { SqlError } from "../errors.ts";
import { conjuncts } from "../resolve/traverse.ts";
import type { Expr, SortKey, VirtualFrom } from "../resolve/tree.ts";
import { findTable } from "../schema/lookup.ts";
import { BINARY } from "../values/collation.ts";
import type { ScanConstraint, ScanOrder, UsedConstraint } from "../virtual/scan.ts";
import { unwrapped } from "./flatten.ts";
import type { LoopChoices, LoopInput } from "./loops.ts";
import { filtered, type Plan } from "./plan.ts";
import type { Planner } from "./planner.ts";
import type { LoopMethod } from "./table-methods.ts";
import { constraintsOf, type Mask, type Term, termOf, within } from "./terms.ts";
import { argumentOffers, conditionOffers, hasMatch, type Offer } from "./virtual-constraints.ts";

/** Of a scan that leaves a MATCH to the engine, which fails at the first row. */
const UNANSWERED_MATCH_COST = 2 ** 48;

/** An OR, with the terms of each alternative and what they offer. */
interface Disjunction {
  readonly term: Term;
  readonly branches: readonly { readonly terms: readonly Term[]; readonly offers: readonly Offer[] }[];
}

export function virtualChoices(planner: Planner, from: VirtualFrom, loop: LoopInput): LoopChoices {
  const { mask, masks, terms } = loop;
  const args = argumentOffers(from, masks);
  const argumentsNeed = args.reduce((needs: Mask, offer: Offer): Mask => needs | offer.needs, 0n);
  if ((argumentsNeed & mask) !== 0n) throw new SqlError("no query solution");
  const offers = [...args, ...conditionOffers(planner, from.source, terms, loop.constraints, masks)];
  const scan = (offered: readonly Offer[], ready: Mask, order: readonly SortKey[]): Scan | undefined =>
    chooseScan(planner, from, offered, args, ready, order);
  // Only in a stored table does a rowid mean the same row in every scan.
  const ors = from.stored ? terms.flatMap((term: Term) => disjunctionOf(planner, from, loop, term) ?? []) : [];
  const matches = terms.filter((term: Term): boolean => hasMatch(from.source, term));
  const order = leadingOrder(from, loop.order);

  const methods = (ready: Mask): LoopMethod[] => {
    const found: (LoopMethod | undefined)[] = [scan(offers, ready, [])];
    const ordered = order.length > 0 ? scan(offers, ready, order) : undefined;
    if (ordered?.order !== undefined) found.push(ordered);
    for (const or of ors) {
      if (!within(or.term.needs, ready | mask)) continue;
      const branches = or.branches.map(({ offers: own }) =>
        scan([...args, ...own, ...offers.slice(args.length)], ready, []),
      );
      found.push(unionMethod(from, or, branches));
    }
    return found
      .filter((method?: LoopMethod): method is LoopMethod => method !== undefined)
      .map((method: LoopMethod): LoopMethod => {
        const answersAll = matches.every((term: Term): boolean => method.settled.includes(term));
        return answersAll ? method : { ...method, cost: method.cost + UNANSWERED_MATCH_COST };
      });
  };

  // The search for an order of loops keeps few paths, so it is told which loops no scan can do without.
  let needs = argumentsNeed;
  const wanted = offers.reduce((all: Mask, offer: Offer): Mask => all | offer.needs, 0n) & ~needs;
  for (let bit = 1n; bit <= wanted; bit <<= 1n) {
    if ((wanted & bit) !== 0n && scan(offers, ~bit, []) === undefined) needs |= bit;
  }
  return { needs, methods };
}

/** The first of the wanted keys, as far as they are the table's own columns in their plain order. */
function leadingOrder({ source }: VirtualFrom, keys: readonly SortKey[] = []): readonly SortKey[] {
  const end = keys.findIndex(({ expr, collation, descending, nullsFirst }: SortKey): boolean => {
    const operand = unwrapped(expr);
    return operand.kind !== "column" || operand.source !== source || collation !== BINARY || nullsFirst === descending;
  });
  return end < 0 ? keys : keys.slice(0, end);
}

interface Scan extends LoopMethod {
  readonly used: readonly Offer[];
}

function chooseScan(
  { context }: Planner,
  from: VirtualFrom,
  offers: readonly Offer[],
  args: readonly Offer[],
  ready: Mask,
  order: readonly SortKey[],
): Scan | undefined {
  const { definition, source, stored } = from;
  const constraints = offers.map(({ column, operator, needs }: Offer): ScanConstraint => {
    return { column, operator, usable: within(needs, ready) };
  });
  const choice = definition.chooseScan({
    constraints,
    orderBy: order.flatMap(({ expr, descending }: SortKey): ScanOrder | [] => {
      const operand = unwrapped(expr);
      return operand.kind === "column" ? { column: operand.column, descending } : [];
    }),
    columns: source.used,
    estimateRows(suffix: string): number {
      const table = stored && findTable(stored.database.schema, `${definition.name}_${suffix}`);
      return table ? (table.rowCount ?? context.estimateRows(stored.database.index, table)) : 0;
    },
  });
  if (choice === undefined) return undefined;

  const used = choice.uses.map(({ constraint }: UsedConstraint): Offer => offers[constraints.indexOf(constraint)]);
  const settled = used.filter((_: Offer, position: number): boolean => choice.uses[position].settled);
  const checks = [...new Set([...args, ...used])].flatMap((offer: Offer): Expr | [] =>
    settled.includes(offer) ? [] : (offer.check ?? []),
  );
  let plan = filtered({ kind: "virtual", from, source, choice, values: used.map(({ value }: Offer) => value) }, checks);
  let scans = 1;
  const lists = [...new Set(used)].flatMap(({ list }: Offer) => list ?? []);
  for (const list of lists) {
    plan = { kind: "join", left: list.plan(), right: plan, nullable: undefined };
    scans *= Math.max(list.length, 1);
  }
  return {
    plan,
    setupCost: 0,
    cost: scans * choice.cost,
    rows: scans * choice.rows,
    settled: used.flatMap((offer: Offer) => (settled.includes(offer) || offer.check ? (offer.settles ?? []) : [])),
    key: undefined,
    atMostOne: false,
    order: choice.ordered && lists.length === 0 && order.length > 0 ? order : undefined,
    used,
  };
}

function disjunctionOf(
  planner: Planner,
  { source }: VirtualFrom,
  { mask, masks }: LoopInput,
  term: Term,
): Disjunction | undefined {
  if (term.expr.kind !== "or" || term.volatile || (term.needs & mask) === 0n) return undefined;
  const alternatives = (expr: Expr): readonly Expr[] =>
    expr.kind === "or" ? expr.operands.flatMap(alternatives) : [expr];
  const branches = alternatives(term.expr).map((operand: Expr) => {
    const terms = conjuncts(operand).map((expr: Expr): Term => termOf(expr, masks));
    return { terms, offers: conditionOffers(planner, source, terms, constraintsOf(terms, masks), masks) };
  });
  return branches.every(({ offers }) => offers.length > 0) ? { term, branches } : undefined;
}

/** One scan for each alternative, which checks the rest of that alternative itself. */
function unionMethod(
  { source }: VirtualFrom,
  { term, branches }: Disjunction,
  found: readonly (Scan | undefined)[],
): LoopMethod | undefined {
  const scans = found.filter((scan: Scan | undefined, index: number): scan is Scan =>
    branches[index].offers.some((offer: Offer): boolean => scan?.used.includes(offer) === true),
  );
  if (scans.length < branches.length) return undefined;
  const plans = scans.map(({ plan, settled }: Scan, index: number): Plan => {
    const open = branches[index].terms.filter((own: Term): boolean => !settled.includes(own));
    return filtered(
      plan,
      open.map(({ expr }: Term): Expr => expr),
    );
  });
  const rows = scans.reduce((sum: number, scan: Scan): number => sum + scan.rows, 0);
  const shared = scans[0].settled.filter((each: Term) => scans.every(({ settled }: Scan) => settled.includes(each)));
  return {
    plan: { kind: "virtualUnion", source, branches: plans },
    setupCost: 0,
    cost: scans.reduce((sum: number, scan: Scan): number => sum + scan.cost, 2 * rows),
    rows,
    settled: [term, ...shared],
    key: undefined,
    atMostOne: false,
  };
}
