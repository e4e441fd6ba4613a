// Runs the same jobs on the engine and on the built-in SQL, each database in a Durable Object of its own.
import { DurableObject } from "cloudflare:workers";
import { type Call, type Command, type Job, NOTHING, type Outcome, type Row } from "../protocol.ts";
import { EngineSide, NativeSide, type SqlSide } from "./sides.ts";

interface Bindings {
  readonly CONTENDERS: DurableObjectNamespace;
}

export class Contender extends DurableObject<Bindings> {
  private side: SqlSide | undefined;
  private held: Job | undefined;

  override async fetch(request: Request): Promise<Response> {
    const command: Command = await request.json();
    const { storage } = this.ctx;
    this.side ??= request.url.includes("/engine/") ? new EngineSide(storage) : new NativeSide(storage);
    const side = this.side;
    switch (command.kind) {
      case "hold":
        this.held = withSharedText(command.job);
        return Response.json(run(side, NOTHING));
      case "run":
        return Response.json(run(side, command.job ?? this.takeHeld()));
      case "prune":
        return Response.json(run(side, NOTHING, () => side.prune()));
      case "sleep":
        side.close();
        this.ctx.abort(SLEEPING);
        return new Response();
    }
  }

  private takeHeld(): Job {
    const job = this.held;
    if (!job) throw new Error("The object lost its job while it waited.");
    this.held = undefined;
    return job;
  }
}

const SLEEPING = "put to sleep";

function run(side: SqlSide, job: Job, afterwards?: () => void): Outcome {
  const written = side.rowsWritten;
  side.keepColumns(!job.undecoded);
  const answers: Row[][] = [];
  let rowCount = 0;
  const executeAll = (): void => {
    for (const call of job.calls) {
      const rows = side.execute(call);
      rowCount += rows.length;
      if (job.answer) answers.push(rows);
    }
  };
  if (job.transaction) side.transaction(executeAll);
  else executeAll();
  afterwards?.();
  return { rowCount, rowsWritten: side.rowsWritten - written, answers };
}

/** In a program, a repeated statement is one string constant, not the many copies that JSON makes of it. */
function withSharedText(job: Job): Job {
  const texts = new Map<string, string>();
  const calls = job.calls.map(({ sql, params }): Call => {
    if (!texts.has(sql)) texts.set(sql, sql);
    return { sql: texts.get(sql) as string, params };
  });
  return { ...job, calls };
}

export default {
  async fetch(request: Request, { CONTENDERS }: Bindings): Promise<Response> {
    try {
      return await CONTENDERS.getByName(new URL(request.url).pathname).fetch(request);
    } catch (error) {
      return String(error).includes(SLEEPING) ? Response.json({}) : new Response(String(error), { status: 500 });
    }
  },
};
