// A pull is the difference between two standpoints. All its pages read the version and the time at which it began, so the
// device moves from one committed state to another however many writes come in between.

import { SqlError } from "../../engine/errors.ts";
import type { Connection, StepBudget } from "../../engine/host.ts";
import { foldName } from "../../engine/sql-text.ts";
import type { PullAnswer, PullRequest, PullStart, TableRows } from "../../formats/sync/messages.ts";
import { valuesAt } from "../../formats/sync/table-rows.ts";
import type { Caller } from "../access/caller.ts";
import { shortDigest, type ViewedTable } from "./caller-view.ts";
import {
  type AnyCursor,
  type Cursor,
  openCursor,
  type Paging,
  type Place,
  type Standpoint,
  sealCursor,
} from "./cursor.ts";
import { DeviceView, lastingClaims } from "./device-view.ts";
import { type History, historyBetween, type Treatment, treatments } from "./differences.ts";
import { greatestRowids } from "./greatest-rowids.ts";
import { HeldRows, HeldRowsUnknown } from "./held-rows.ts";
import type { SyncHost } from "./host.ts";
import { Page } from "./page.ts";
import { upgraded } from "./released-cursor.ts";
import { Viewpoints } from "./viewpoints.ts";
import { VisibleRows } from "./visible-rows.ts";

type Pulled = Omit<PullAnswer, "protocol" | "cursor"> & { readonly cursor: Cursor };

const FIRST_PLACE: Place = { table: 0, keys: 0, after: null };
const NO_KEYS: ReadonlySet<string> = new Set();
/** For this long, a pull goes on sending rows whose time under a policy has run out since it began. */
const CLOCK_GRACE_MILLISECONDS = 60 * 60_000;

export async function pull(tenant: SyncHost, caller: Caller, request: PullRequest): Promise<PullAnswer> {
  const cursor = await openCursor(request.cursor, await tenant.sync.cursorKey());
  const run = (): Pulled => pullNow(tenant, caller, request, cursor);
  const pulled = tenant.sync.hasStarted ? run() : await tenant.writers.inTurn(run);
  const key = (await tenant.sync.cursorKey()) as CryptoKey;
  return { protocol: request.protocol, ...pulled, cursor: await sealCursor(pulled.cursor, key) };
}

/** A database's first pull starts its sync, but only once it has its page, so that a refusal leaves nothing behind. */
function pullNow(tenant: SyncHost, caller: Caller, request: PullRequest, sent: AnyCursor): Pulled {
  const { sync, store } = tenant;
  const now = { version: store.state().version, time: Date.now() };
  const [device, cursor] = tenant.withConnection(caller, (connection): [DeviceView, Cursor] => {
    const before = [sent.held, sent.paging?.goal].flatMap((point) =>
      point && "subsets" in point ? point.subsets : [],
    );
    const device = new DeviceView(connection, sync.viewOn(connection), caller, now, request, before);
    return [device, upgraded(sent, device, connection)];
  });
  const viewpoints = new Viewpoints(tenant, caller);
  try {
    const pulled = new Pull(tenant, caller, request, device, cursor, viewpoints).run(now.time);
    if (!sync.hasStarted) sync.start(device.view);
    return pulled;
  } finally {
    viewpoints.close();
  }
}

function lazily<Made>(make: () => Made): () => Made {
  let made: Made | undefined;
  return () => {
    made ??= make();
    return made;
  };
}

class Pull {
  readonly #tenant: SyncHost;
  readonly #caller: Caller;
  readonly #speaksProtocol1: boolean;
  readonly #device: DeviceView;
  readonly #cursor: Cursor;
  readonly #viewpoints: Viewpoints;
  readonly #now: Standpoint;

  constructor(
    tenant: SyncHost,
    caller: Caller,
    request: PullRequest,
    device: DeviceView,
    cursor: Cursor,
    viewpoints: Viewpoints,
  ) {
    this.#tenant = tenant;
    this.#caller = caller;
    this.#speaksProtocol1 = request.protocol === 1;
    this.#device = device;
    this.#cursor = cursor;
    this.#viewpoints = viewpoints;
    this.#now = device.standpoint;
  }

  run(time: number): Pulled {
    try {
      return this.#goOn(time) ?? this.#begin(time, "compares");
    } catch (error) {
      if (!(error instanceof HeldRowsUnknown)) throw error;
      return this.#begin(time, "reloads");
    }
  }

  /** The next page of a pull that is under way. Undefined if there is none, or it has to begin again. */
  #goOn(time: number): Pulled | undefined {
    const { held, paging } = this.#cursor;
    if (paging === null || !this.#isRetained(paging.goal)) return undefined;
    const { goal, reloaded } = paging;
    const asked = ({ tables, schema, subject, claims, subsets }: Standpoint): string =>
      JSON.stringify([tables, schema, subject, claims, subsets]);
    if (asked(goal) !== asked(this.#now)) return undefined;
    try {
      const history = this.#historyBetween(held, goal);
      const isKnown = ({ key }: ViewedTable, at: number): boolean =>
        reloaded.includes(at) || history?.changed.isWhole(key) === false;
      const page = this.#device.view.tables.every(isKnown) ? this.#page(paging, history) : undefined;
      return page && !this.#hasWithdrawnRows(page.tables, goal, time) ? { ...page, start: null } : undefined;
    } catch (error) {
      if (error instanceof SqlError && error.code === "SQLITE_NOTFOUND") return undefined;
      throw error;
    }
  }

  /** With "reloads", it sends whole each table for which it would have to know what the device holds. */
  #begin(time: number, manner: "compares" | "reloads"): Pulled {
    const [device, now, { held }] = [this.#device, this.#now, this.#cursor];
    const { tables } = device.view;
    const history = this.#historyBetween(held, now);
    const planned = held && history && treatments(device, held, history);
    const chosen = tables.map(({ key }, at): Treatment => {
      const needsHeld =
        planned?.[at] === "compare views" || (device.isPartial(key) && history?.changed.tables.has(key));
      return planned && !(needsHeld && manner === "reloads") ? planned[at] : "reload";
    });
    const placesOf = (treatment: Treatment): number[] => [...chosen.keys()].filter((at) => chosen[at] === treatment);
    const [reloaded, shifted] = [placesOf("reload"), placesOf("compare views")];
    const page = this.#page({ goal: now, place: FIRST_PLACE, reloaded, shifted }, history);
    const hasNewToken = held !== null && held.token !== now.token;
    if (hasNewToken && (reloaded.length > 0 || shifted.length > 0)) this.#tenant.sync.announcer.retire(held.token);
    // In protocol 1, the claims travel only as a part of the schema.
    const sendsSchema = held?.schema !== now.schema || (hasNewToken && this.#speaksProtocol1);
    const start: PullStart = {
      time,
      version: now.version,
      schema: sendsSchema ? device.schema : null,
      reloaded: reloaded.map((at) => tables[at].shape.name),
      rowids: greatestRowids(this.#tenant, device),
    };
    if (this.#speaksProtocol1) return { ...page, start };
    const extras = {
      ...(hasNewToken && !sendsSchema && { claims: lastingClaims(this.#caller) }),
      ...(now.time !== undefined && { readsClock: true }),
      ...(device.subsetFaults.length > 0 && { subsetFaults: device.subsetFaults }),
      ...(page.more && shifted.length === 0 && this.#total(reloaded, history)),
    };
    return { ...page, start: { ...start, ...extras } };
  }

  #isRetained({ version }: Standpoint): boolean {
    return version >= this.#tenant.store.oldestVersion && version <= this.#now.version;
  }

  #historyBetween(from: Standpoint | null, to: Standpoint): History | undefined {
    if (from === null || !this.#isRetained(from)) return undefined;
    const connect = lazily(() => this.#viewpoints.open(to));
    return historyBetween(this.#tenant.sync.log, this.#device.view, [from.version, to.version], connect);
  }

  #page(paging: Paging, history: History | undefined): Omit<Pulled, "start"> {
    const { goal, reloaded, shifted = [] } = paging;
    const { tables } = this.#device.view;
    const held = this.#cursor.held as Standpoint;
    const budgets: StepBudget[] = [];
    const [atGoal, atHeld] = [goal, held].map((standpoint) =>
      lazily((): Connection => {
        const connection = this.#viewpoints.open(standpoint);
        budgets.push(connection.budget as StepBudget);
        return connection;
      }),
    );
    const page = new Page(this.#tenant.limits, budgets, !this.#speaksProtocol1);
    const fill = (place: Place): Place | undefined => {
      const viewed = tables[place.table];
      const changed = history?.changed.tables.get(viewed.key) ?? NO_KEYS;
      const [isWhole, isShifted] = [reloaded.includes(place.table), shifted.includes(place.table)];
      if (!isWhole && !isShifted && changed.size === 0) return undefined;
      const rows = new VisibleRows(atGoal(), viewed, goal);
      if (isWhole) {
        const after = page.addWhole(rows, place.after);
        return after ? { ...place, after } : undefined;
      }
      // Which commits are found to concern the device can differ between pages, if finding that out ran short of steps.
      const list = lazily(() => shortDigest([this.#tenant.sync.secret, ...changed]));
      const from = place.list === undefined || place.list === list() ? place : FIRST_PLACE;
      const heldRows = new HeldRows(atHeld, viewed, held);
      const keys = from.keys + page.addChanged(rows, heldRows, [...changed].slice(from.keys));
      const isCut = keys < changed.size || (isShifted && page.isFull);
      const after =
        isShifted && !isCut
          ? page.addShifted(rows, heldRows, changed, from.after, heldRows.boundsTowards(atGoal(), goal))
          : from.after;
      return isCut || after !== null ? { table: place.table, keys, list: list(), after } : undefined;
    };
    let { place } = paging;
    while (place.table < tables.length && !page.isFull)
      place = fill(place) ?? { ...FIRST_PLACE, table: place.table + 1 };
    const more = place.table < tables.length;
    const cursor = more ? { held, paging: { ...paging, place } } : { held: goal, paging: null };
    return { tables: page.tables, more, cursor };
  }

  /** How many rows the pull will send at most, unless counting them would take too long. */
  #total(reloaded: readonly number[], history: History | undefined): Pick<PullStart, "total"> {
    const { tables } = this.#device.view;
    // The changed keys of a table with a policy include those of hidden rows, whose number must not be told.
    if (tables.some(({ key, policy }, at) => policy && !reloaded.includes(at) && history?.changed.tables.has(key)))
      return {};
    const connection = this.#viewpoints.open(this.#now);
    try {
      const counts = tables.map((viewed, at) =>
        reloaded.includes(at)
          ? new VisibleRows(connection, viewed, this.#now).count()
          : (history?.changed.tables.get(viewed.key)?.size ?? 0),
      );
      return { total: counts.reduce((sum, count) => sum + count, 0) };
    } catch (error) {
      if (error instanceof SqlError) return {};
      throw error;
    }
  }

  /**
   * A pull can be taken up again days later. It must not then send the rest of a list that the caller has meanwhile lost,
   * so it begins again if a row that has not changed itself is out of view by now.
   */
  #hasWithdrawnRows(sent: readonly TableRows[], goal: Standpoint, time: number): boolean {
    const isLate = goal.time !== undefined && time - goal.time > CLOCK_GRACE_MILLISECONDS;
    const since = lazily(() => ({ history: this.#historyBetween(goal, this.#now) }));
    const connect = lazily(() => this.#viewpoints.open(this.#now));
    return sent.some(({ table, rows, edits = [] }) => {
      const viewed = this.#device.view.table(foldName(table)) as ViewedTable;
      const { policy, shape, key } = viewed;
      if (policy === undefined || !(policy.inputs.length > 0 || policy.readsWholeFile || policy.readsClock))
        return false;
      const { history } = since();
      if (history?.shaken.has(policy) === false && !(isLate && policy.readsClock)) return false;
      const present = new VisibleRows(connect(), viewed, { ...this.#now, subsets: [] });
      const keys = [...rows.map((row) => valuesAt(row, shape.key)), ...edits.map((edit) => edit.key)];
      const changed = history?.changed.tables.get(key);
      return keys.some(
        (each) => !changed?.has(JSON.stringify(each)) && present.find(present.keyNames, each).length === 0,
      );
    });
  }
}
