import { SqlError } from "../errors.ts";
import { freeSourcesOfFrom, hasCorrelatedSubquery, sourcesOfFrom } from "../resolve/traverse.ts";
import type { Expr, From, Source } from "../resolve/tree.ts";
import { MAX_JOINED } from "./flatten.ts";
import { choicesFor, type LoopChoices } from "./loops.ts";
import { filtered, type Plan, type WantedOrder } from "./plan.ts";
import type { Planner } from "./planner.ts";
import {
  advanceOrder,
  costOfDisorder,
  type Direction,
  directed,
  type Progress,
  sortedKeys,
  startOrder,
} from "./row-order.ts";
import type { LoopMethod } from "./table-methods.ts";
import {
  type Constraint,
  constraintsOf,
  impliedConstraints,
  type Mask,
  maskOf,
  selectivity,
  type Term,
  termOf,
  within,
} from "./terms.ts";

/** How often a join that runs for each row of an outer query is taken to run. */
const REPEATED_RUNS = 100;
/** How many partial orders are kept at each depth of the search. */
const BEAM_WIDTH = 10;
/** A later order must be cheaper by this much, so that near ties keep the order that was written. */
const BETTER = 0.999;
const ANY_ORDER: WantedOrder = { keys: [], grouped: false, rowCost: 0 };

export interface JoinPlan {
  readonly plan: Plan;
  readonly rows: number;
  readonly cost: number;
  /** How many of the wanted keys the rows are in order of. */
  readonly sorted: number;
}

interface Member {
  readonly from: From;
  readonly mask: Mask;
  /** Set for the right side of a LEFT JOIN. */
  readonly on: readonly Expr[] | undefined;
  /** CROSS JOIN keeps it inside these. */
  readonly after: Mask;
}

interface Loop extends LoopChoices {
  readonly member: Member;
  readonly on: readonly Term[] | undefined;
}

/** Some of the loops, from the outermost in. */
interface Path {
  readonly previous: Path | undefined;
  readonly step:
    | { readonly loop: Loop; readonly method: LoopMethod; readonly direction: Direction | undefined }
    | undefined;
  readonly ready: Mask;
  readonly rows: number;
  readonly cost: number;
  readonly order: Progress;
}

/** Chooses the order of a FROM clause's loops and how each finds its rows. */
export function planJoin(
  planner: Planner,
  from: From,
  where: readonly Expr[],
  wanted: WantedOrder = ANY_ORDER,
  repeated = false,
): JoinPlan {
  const members: Member[] = [];
  const conditions = [...where];
  gather(from, members, conditions, 0n);
  const masks = new Map<Source, Mask>();
  for (const member of members) for (const source of sourcesOfFrom(member.from)) masks.set(source, member.mask);
  if (masks.size > MAX_JOINED) throw new SqlError(`at most ${MAX_JOINED} tables in a join`);

  const terms = conditions.map((expr: Expr): Term => termOf(expr, masks));
  const constraints = constraintsOf(terms, masks);
  if (members.length > 1) constraints.push(...impliedConstraints(constraints));
  const order = startOrder(wanted, constraints, masks);
  const loops = members.map((member: Member): Loop => {
    const on = member.on?.map((expr: Expr): Term => termOf(expr, masks));
    const own = (on ? constraintsOf(on, masks) : constraints).filter(
      ({ loop }: Constraint): boolean => loop === member.mask,
    );
    const choices = choicesFor(planner, {
      from: member.from,
      mask: member.mask,
      masks,
      terms: on ?? terms,
      constraints: own,
      order: order.pending,
    });
    let needs = choices.needs | member.after;
    for (const term of on ?? []) needs |= term.needs;
    if (member.from.kind === "join") needs |= maskOf(freeSourcesOfFrom(member.from), masks);
    return { member, on, needs: needs & ~member.mask, methods: choices.methods };
  });

  const runs = repeated ? REPEATED_RUNS : 1;
  const extend = (path: Path, loop: Loop, method: LoopMethod): Path => {
    const ready = path.ready | loop.member.mask;
    const progress = advanceOrder(path.order, wanted, method, ready, masks);
    const cost = path.cost + method.setupCost + path.rows * method.cost;
    const rows = path.rows * rowsAfter(loop, method, terms, ready);
    return {
      previous: path,
      step: { loop, method, direction: progress.direction },
      ready,
      rows,
      cost,
      order: progress,
    };
  };
  const total = (path: Path): number => path.cost + runs * costOfDisorder(wanted, path.order, path.rows / runs);
  const best = search(
    loops,
    { previous: undefined, step: undefined, ready: 0n, rows: runs, cost: 0, order },
    extend,
    total,
  );
  return {
    plan: assemble(best, terms),
    rows: best.rows / runs,
    cost: best.cost / runs,
    sorted: sortedKeys(wanted, best.order),
  };
}

/** Inner joins melt into one list, and their conditions into WHERE. */
function gather(from: From, members: Member[], conditions: Expr[], after: Mask): void {
  const next = (): Mask => 1n << BigInt(members.length);
  if (from.kind !== "join" || from.type === "right" || from.type === "full") {
    members.push({ from, mask: next(), on: undefined, after });
    return;
  }
  const first = next();
  gather(from.left, members, conditions, after);
  const left = next() - first;
  if (from.type === "left") {
    members.push({ from: from.right, mask: next(), on: from.on, after: after | left });
    return;
  }
  gather(from.right, members, conditions, from.type === "cross" ? after | left : after);
  conditions.push(...from.on);
}

/** How many rows one run of a loop passes on, after the terms that can be checked there. */
function rowsAfter({ member, on }: Loop, method: LoopMethod, terms: readonly Term[], ready: Mask): number {
  const share = (list: readonly Term[]): number => {
    let product = 1;
    for (const term of list) {
      if ((term.needs & member.mask) !== 0n && within(term.needs, ready) && !method.settled.includes(term))
        product *= selectivity(term);
    }
    return product;
  };
  const matches = on === undefined ? method.rows : Math.max(1, method.rows * share(on));
  return Math.max(matches * share(terms), Math.min(matches, 1) / 2);
}

function search(
  loops: readonly Loop[],
  start: Path,
  extend: (path: Path, loop: Loop, method: LoopMethod) => Path,
  total: (path: Path) => number,
): Path {
  const width = loops.length > 16 ? 2 : BEAM_WIDTH;
  let paths = [start];
  for (let depth = 0; depth < loops.length; depth++) {
    const next: Path[] = [];
    for (const path of paths) {
      for (const loop of loops) {
        if ((path.ready & loop.member.mask) !== 0n || !within(loop.needs, path.ready)) continue;
        for (const method of loop.methods(path.ready, path.ready !== 0n || path.rows > 1))
          keepBest(next, extend(path, loop, method));
      }
    }
    if (next.length === 0) throw new SqlError("no query solution");
    const promise = (path: Path): number => total(path) + path.rows;
    paths =
      next.length > width ? next.sort((a: Path, b: Path): number => promise(a) - promise(b)).slice(0, width) : next;
  }
  return paths.reduce((best: Path, path: Path): Path => (total(path) < total(best) * BETTER ? path : best));
}

/** Of the paths through the same loops that give the same order, only the cheapest can win. */
function keepBest(paths: Path[], candidate: Path): void {
  const { ready, order } = candidate;
  const rival = paths.findIndex(
    (path: Path): boolean =>
      path.ready === ready && path.order.open === order.open && path.order.pending.length === order.pending.length,
  );
  if (rival < 0) paths.push(candidate);
  else if (candidate.cost < paths[rival].cost * BETTER) paths[rival] = candidate;
}

/** Subqueries that run for each row cost most, so they are checked last. As in SQLite, the rest keep their order. */
function checks(terms: readonly Term[]): Expr[] {
  const exprs = terms.map((term: Term): Expr => term.expr);
  if (exprs.length < 2) return exprs;
  return [
    ...exprs.filter((expr: Expr): boolean => !hasCorrelatedSubquery(expr)),
    ...exprs.filter(hasCorrelatedSubquery),
  ];
}

function isSettled(term: Term, { step, previous }: Path): boolean {
  return step?.method.settled.includes(term) || (previous !== undefined && isSettled(term, previous));
}

/** Nests the loops, and checks each term in the outermost one that can. */
function assemble(last: Path, terms: readonly Term[]): Plan {
  const needsOf = (term: Term): Mask => (term.volatile ? last.ready : term.needs);
  const build = ({ previous, step, ready }: Path): Plan | undefined => {
    if (previous === undefined || step === undefined) {
      const constant = terms.filter((term: Term): boolean => needsOf(term) === 0n);
      return constant.length > 0 ? filtered({ kind: "once" }, checks(constant)) : undefined;
    }
    const { loop, method, direction } = step;
    // A volatile term is due in the innermost loop, unless the seek of any loop has settled it.
    const isOpen = (term: Term): boolean => !method.settled.includes(term) && !(term.volatile && isSettled(term, last));
    const due = terms.filter(
      (term: Term): boolean => within(needsOf(term), ready) && !within(needsOf(term), previous.ready) && isOpen(term),
    );
    const rows = direction ? directed(method.plan, direction) : method.plan;
    const left = build(previous);
    if (loop.on === undefined) {
      const right = filtered(rows, checks(due));
      const { from } = loop.member;
      const needsRowsOf =
        from.kind === "table" && !from.barrier && previous.previous?.step !== undefined ? from : undefined;
      return left === undefined ? right : { kind: "join", left, right, nullable: undefined, needsRowsOf };
    }
    const right = filtered(rows, checks(loop.on.filter(isOpen)));
    return filtered(
      { kind: "join", left: left ?? { kind: "once" }, right, nullable: sourcesOfFrom(loop.member.from) },
      checks(due),
    );
  };
  return build(last) ?? { kind: "once" };
}
