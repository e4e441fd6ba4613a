// A pull is the difference between two versions, as the caller sees them. All its pages read the version at which it
// began, so the device moves from one committed state to another however many writes come in between.
import { type Connection, StepBudget } from "../../engine/host.ts";
import { foldName } from "../../engine/sql-text.ts";
import { EngineRows } from "../../formats/sync/engine-rows.ts";
import { layoutOf } from "../../formats/sync/layout.ts";
import type { PullAnswer, PullRequest, SyncRow, TableShape } from "../../formats/sync/messages.ts";
import { keyCells, TableAccess } from "../../formats/sync/table-rows.ts";
import type { Caller } from "../access/caller.ts";
import { limitFor } from "../access/token-limits.ts";
import { CallerView } from "./caller-view.ts";
import { type ChangedKeys, changesBetween } from "./change-log.ts";
import { type Cursor, openCursor, type Place, type Standpoint, sealCursor } from "./cursor.ts";
import { greatestRowids } from "./greatest-rowids.ts";
import type { SyncHost } from "./host.ts";
import { OldVersions } from "./old-versions.ts";
import { Page } from "./page.ts";

type Paging = NonNullable<Cursor["paging"]>;
type Pulled = Omit<PullAnswer, "protocol" | "cursor"> & { readonly cursor: Cursor };

const FIRST_PLACE: Place = { table: 0, keys: 0, after: null };

export async function pull(tenant: SyncHost, caller: Caller, request: PullRequest): Promise<PullAnswer> {
  const cursor = await openCursor(request.cursor, tenant.sync.secret);
  const run = (): [Pulled, secret: string] => pullNow(tenant, caller, cursor);
  const [pulled, secret] = tenant.sync.hasStarted ? run() : await tenant.writers.inTurn(run);
  return { protocol: request.protocol, ...pulled, cursor: await sealCursor(pulled.cursor, secret) };
}

/** A database's first pull starts its sync, but only once it has its page, so that a refusal leaves nothing behind. */
function pullNow(tenant: SyncHost, caller: Caller, cursor: Cursor): [Pulled, secret: string] {
  const { sync } = tenant;
  const budget = new StepBudget(limitFor(caller, tenant.limits, "maxSteps"));
  const versions = new OldVersions(tenant, caller, budget);
  try {
    return tenant.withConnection(
      caller,
      (connection) => {
        const ids = sync.idsOf(connection.schema());
        const pulled = new Pull(tenant, connection, versions, cursor, new CallerView(connection, caller, ids)).run();
        return [pulled, sync.secret ?? sync.start(ids)];
      },
      { budget },
    );
  } finally {
    versions.close();
  }
}

class Pull {
  readonly #tenant: SyncHost;
  readonly #connection: Connection;
  readonly #versions: OldVersions;
  readonly #cursor: Cursor;
  readonly #view: CallerView;
  readonly #now: Standpoint;

  constructor(tenant: SyncHost, connection: Connection, versions: OldVersions, cursor: Cursor, view: CallerView) {
    this.#tenant = tenant;
    this.#connection = connection;
    this.#versions = versions;
    this.#cursor = cursor;
    this.#view = view;
    this.#now = { version: tenant.store.state().version, rights: view.rightsDigest, schema: view.schemaDigest };
  }

  run(): Pulled {
    const { held, paging } = this.#cursor;
    const { tables } = this.#view.schema;
    if (paging !== null && this.#isReadable(paging.goal) && paging.goal.schema === this.#now.schema) {
      const changed = this.#changesUpTo(paging.goal);
      const isKnown = ({ name }: TableShape, at: number): boolean =>
        paging.reloaded.includes(at) || changed?.isWhole(foldName(name)) === false;
      if (tables.every(isKnown)) return { ...this.#page(paging, changed), start: null };
    }
    const changed = this.#changesUpTo(this.#now);
    const hasNewSchema = held?.schema !== this.#now.schema;
    const mustReload = (name: string): boolean =>
      !changed || changed.isWhole(foldName(name)) || this.#view.mayHaveShifted(name, changed, hasNewSchema);
    const reloaded = tables.flatMap(({ name }, at) => (mustReload(name) ? [at] : []));
    const start = {
      time: Date.now(),
      version: this.#now.version,
      schema: hasNewSchema ? this.#view.schema : null,
      reloaded: reloaded.map((at) => tables[at].name),
      rowids: greatestRowids(this.#tenant, this.#view),
    };
    return { ...this.#page({ goal: this.#now, place: FIRST_PLACE, reloaded }, changed), start };
  }

  #isReadable({ version, rights }: Standpoint): boolean {
    return rights === this.#now.rights && version >= this.#tenant.store.oldestVersion && version <= this.#now.version;
  }

  #changesUpTo(goal: Standpoint): ChangedKeys | undefined {
    const { held } = this.#cursor;
    if (held === null || !this.#isReadable(held)) return undefined;
    return changesBetween(this.#tenant.store.records, held.version, goal.version);
  }

  #page(paging: Paging, changed: ChangedKeys | undefined): Omit<Pulled, "start"> {
    const { goal, reloaded } = paging;
    const { tables } = this.#view.schema;
    const source = goal.version === this.#now.version ? this.#connection : this.#versions.at(goal.version);
    const page = new Page(source, this.#tenant.limits);
    let { table, keys, after } = paging.place;
    while (table < tables.length && !page.isFull) {
      const shape = tables[table];
      if (reloaded.includes(table)) {
        after = page.addWhole(shape, this.#orderOf(shape), after);
        if (after !== null) break;
      } else {
        const rest = [...(changed?.tables.get(foldName(shape.name)) ?? [])].slice(keys);
        const done = page.addChanged(shape, rest, (key) => this.#mayBeHeld(shape, key));
        keys += done;
        if (done < rest.length) break;
      }
      table++;
      keys = 0;
    }
    const more = table < tables.length;
    const next: Cursor = { held: this.#cursor.held, paging: { goal, reloaded, place: { table, keys, after } } };
    return { tables: page.tables, more, cursor: more ? next : { held: goal, paging: null } };
  }

  #orderOf(shape: TableShape): readonly string[] {
    const rowidName = layoutOf(this.#view.table(shape.name))?.rowidName;
    return rowidName === undefined ? keyCells(shape, []).names : [rowidName];
  }

  /** Even the key of a hidden row must not reach a device, so a removal goes only to one that saw the row. */
  #mayBeHeld(shape: TableShape, key: SyncRow): boolean {
    const { held } = this.#cursor;
    if (held === null || !this.#view.hasPolicy(shape.name)) return true;
    const cells = keyCells(shape, key);
    return (
      new TableAccess(new EngineRows(this.#versions.at(held.version)), shape.name).find(cells.names, cells).length > 0
    );
  }
}
