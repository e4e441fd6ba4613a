import { SqlError } from "../../errors.ts";
import { charge, STEPS } from "../../meter.ts";
import type { Query } from "../../resolve/tree.ts";
import type { RoutineBody, Write } from "../../resolve/write-tree.ts";
import type * as ast from "../../syntax/ast.ts";
import { Compiler } from "../compiler.ts";
import { Raise } from "../raise.ts";
import type { Predicate, RowHolder } from "../rows.ts";
import { Runtime } from "../runtime.ts";
import type { WriteSession } from "./session.ts";
import { emptyHolder, pointAt, type SharedState, type Site, type Step, siteFor } from "./site.ts";
import { compileStep } from "./step.ts";

/** Instances beyond this many are dropped when a recursion ends, since the statement may stay in a cache. */
const KEPT_INSTANCES = 16;
const LEVELS_PER_STACK_CHECK = 16;
/** Plain calls that the stack must still have room for: enough for those levels and whatever the last one runs. */
const STACK_HEADROOM = 1000;

interface RoutineStep {
  readonly step: Step;
  /** Absent for a SELECT. */
  readonly site: Site | undefined;
}

/** One compiled copy of a routine. Each level of a recursion needs its own cursors and rows. */
class Instance {
  readonly runtime = new Runtime<WriteSession>();
  readonly oldRow: RowHolder = emptyHolder(0);
  readonly newRow: RowHolder = emptyHolder(0);
  readonly when: Predicate | undefined;
  readonly steps: readonly RoutineStep[];

  constructor(shared: SharedState, body: RoutineBody, conflict: ast.ConflictAction | undefined) {
    const compiler = new Compiler(body.context, this.runtime);
    if (body.oldRow) compiler.bindRow(body.oldRow, this.oldRow);
    if (body.newRow) compiler.bindRow(body.newRow, this.newRow);
    this.when = body.when && compiler.condition(body.when);
    this.steps = body.steps.map((node: Write | Query): RoutineStep => {
      if (!("target" in node)) return { step: compileSelect(compiler, node), site: undefined };
      const site = siteFor(compiler, shared, node, undefined, conflict);
      return { step: compileStep(site, node, conflict), site };
    });
    for (const database of compiler.databases) shared.compiler.databases.add(database);
  }
}

function compileSelect(compiler: Compiler<WriteSession>, query: Query): Step {
  const rows = compiler.query(query);
  const run = (): void => {
    rows.open();
    while (rows.next()) for (const column of rows.columns) column();
  };
  return { run, atomic: true };
}

/** How many runs of a trigger are under way, whatever their conflict clauses. */
export interface Activity {
  running: number;
}

/** A trigger or a foreign key action, under one inherited conflict clause. */
export class Routine {
  readonly body: RoutineBody;
  readonly activity: Activity;
  private readonly shared: SharedState;
  private readonly conflict: ast.ConflictAction | undefined;
  private readonly recursive: boolean;
  private readonly instances: Instance[] = [];
  private level = 0;

  constructor(
    shared: SharedState,
    body: RoutineBody,
    conflict: ast.ConflictAction | undefined,
    recursive: boolean,
    activity: Activity = { running: 0 },
  ) {
    this.shared = shared;
    this.body = body;
    this.conflict = conflict;
    this.recursive = recursive;
    this.activity = activity;
    shared.uncompiled.push((): void => this.addInstance());
  }

  /** Returns false after RAISE(IGNORE). It calls its steps directly, to use little stack for each level. */
  fire(oldRow: RowHolder | undefined, newRow: RowHolder | undefined): boolean {
    if (this.activity.running > 0 && !this.recursive) return true;
    const { counters } = this.shared.compiler.runtime.session;
    const { changes, lastInsertRowid } = counters;
    const instance = this.enter(oldRow, newRow);
    try {
      if (instance.when !== undefined && !instance.when()) return true;
      for (let index = 0; index < instance.steps.length; index++) {
        const { step, site } = instance.steps[index];
        if (site !== undefined) site.changes = 0;
        step.run();
        if (site === undefined) continue;
        counters.changes = site.changes;
        counters.totalChanges += site.changes;
      }
      return true;
    } catch (error) {
      if (error instanceof Raise && error.action === "ignore") return false;
      throw error;
    } finally {
      counters.changes = changes;
      counters.lastInsertRowid = lastInsertRowid;
      this.leave(instance);
    }
  }

  private addInstance(): void {
    this.instances.push(new Instance(this.shared, this.body, this.conflict));
  }

  private enter(oldRow: RowHolder | undefined, newRow: RowHolder | undefined): Instance {
    const { shared } = this;
    const { runtime } = shared.compiler;
    const { session } = runtime;
    charge(STEPS.triggerRun);
    runtime.step();
    const checksStack = shared.depth % LEVELS_PER_STACK_CHECK === LEVELS_PER_STACK_CHECK - 1;
    if (shared.depth >= session.maxTriggerDepth || (checksStack && !hasStackRoom())) {
      throw new SqlError("too many levels of trigger recursion");
    }
    if (this.level === this.instances.length) this.addInstance();
    const instance = this.instances[this.level++];
    this.activity.running++;
    shared.depth++;
    if (oldRow !== undefined) pointAt(instance.oldRow, oldRow);
    if (newRow !== undefined) pointAt(instance.newRow, newRow);
    instance.runtime.start(session);
    return instance;
  }

  private leave(instance: Instance): void {
    this.shared.depth--;
    this.activity.running--;
    if (--this.level === 0 && this.instances.length > KEPT_INSTANCES) this.instances.length = KEPT_INSTANCES;
    instance.runtime.finish();
  }
}

/** Overflows the stack here, where nothing is half done, rather than inside a B-tree. */
function hasStackRoom(): boolean {
  try {
    return descend(STACK_HEADROOM) === STACK_HEADROOM;
  } catch {
    return false;
  }
}

function descend(levels: number): number {
  return levels === 0 ? 0 : descend(levels - 1) + 1;
}
