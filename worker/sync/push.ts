// Each transaction commits together with its device's progress, which is what makes it apply exactly once. A push
// stops at a refusal, so that the device can first withdraw the transactions that build on the refused one.

import { SqlError } from "../../engine/errors.ts";
import type { Connection } from "../../engine/host.ts";
import { foldName } from "../../engine/sql-text.ts";
import { FormatError } from "../../formats/format-error.ts";
import { Misfit } from "../../formats/sync/apply-change.ts";
import {
  MAX_PUSHED_TRANSACTIONS,
  OUTCOME_UNKNOWN,
  type PushAnswer,
  type PushedTransaction,
  type PushRequest,
  previewRefusal,
  type Refused,
  type TableShape,
} from "../../formats/sync/messages.ts";
import { type Caller, hasLevel } from "../access/caller.ts";
import { limitFor } from "../access/token-limits.ts";
import { withLimitName } from "../limits/engine-limits.ts";
import type { DurablePageStore } from "../storage/durable-page-store.ts";
import type { ChangedKeys, ChangeLog } from "./change-log.ts";
import { DeviceRecord, type Outcome } from "./device-records.ts";
import type { SyncHost } from "./host.ts";
import { PushedChanges } from "./pushed-changes.ts";
import { requireConsistent } from "./requests.ts";

type Stop = PushAnswer["stop"];

const MAX_MESSAGE_LENGTH = 1000;
/** These say nothing against the transaction, which stays queued for another try. */
const PASSING_FAILURE = /^SQLITE_(?:BUSY|LOCKED|IOERR|FULL|CORRUPT|CANTOPEN)/;

export async function push(tenant: SyncHost, caller: Caller, request: PushRequest): Promise<PushAnswer> {
  requireConsistent(request);
  const { protocol } = request;
  return tenant.writers.inTurn(() =>
    tenant.withConnection(caller, (connection) => {
      const device = new Device(tenant, connection, request, hasLevel(caller, "write"));
      const strayed: [number, number][] = [];
      const maxSteps = limitFor(caller, tenant.limits, "maxSteps");
      let spent = 0;
      for (const [applied, transaction] of request.transactions.entries()) {
        // A refusal is final, so it must not depend on what came before. The device sends the rest again.
        spent += connection.budget?.renew() ?? 0;
        if (spent > maxSteps && applied > 0) return { protocol, applied, strayed, stop: null };
        const stop = device.receive(transaction);
        if (stop !== null) return { protocol, applied, strayed, stop };
        for (const preview of device.outcomeOf(transaction)?.strayed ?? []) strayed.push([applied, preview]);
      }
      return { protocol, applied: request.transactions.length, strayed, stop: null };
    }),
  );
}

class Device {
  readonly #store: DurablePageStore;
  readonly #log: ChangeLog;
  readonly #connection: Connection;
  readonly #record: DeviceRecord;
  readonly #mayWrite: boolean;
  readonly #tables: readonly TableShape[];
  /** The device knows what became of all before this number. */
  readonly #firstUnsettled: number;
  #since: { readonly version: number; readonly changed: ChangedKeys | undefined } | undefined;

  constructor(
    { store, sync }: SyncHost,
    connection: Connection,
    { device, transactions }: PushRequest,
    mayWrite: boolean,
  ) {
    this.#store = store;
    this.#log = sync.log;
    this.#connection = connection;
    this.#record = new DeviceRecord(store.records, device);
    this.#mayWrite = mayWrite;
    this.#tables = sync.idsOf(connection.schema()).tables;
    this.#firstUnsettled = transactions[0]?.number ?? 0;
  }

  outcomeOf({ number, nonce }: PushedTransaction): Outcome | undefined {
    return this.#record.outcomes.find((outcome) => outcome.number === number && outcome.nonce === nonce);
  }

  /** Null if the transaction has been applied, now or earlier. */
  receive(transaction: PushedTransaction): Stop {
    if (transaction.number <= (this.#record.outcomes.at(-1)?.number ?? 0)) {
      const known = this.outcomeOf(transaction);
      if (known) return known.refused;
      return refusal(OUTCOME_UNKNOWN, "Another copy of this replica has pushed further. This may have been applied.");
    }
    if (this.#record.mayHaveForgotten(transaction.pulledAt)) {
      return refusal(OUTCOME_UNKNOWN, "The server has forgotten devices as old as this. This may have been applied.");
    }
    if (!this.#mayWrite) return refusal("SQLITE_AUTH", "not authorized: a push needs write access");
    try {
      return this.#apply(transaction);
    } catch (error) {
      const refused = refusalFor(error);
      this.#settle(transaction, { refused, strayed: [] }, () => undefined);
      return refused;
    } finally {
      if (this.#connection.inTransaction) this.#connection.exec("ROLLBACK");
    }
  }

  #apply(transaction: PushedTransaction): Stop {
    const connection = this.#connection;
    const { previews, tables } = transaction;
    const mayBeRenumbered = (table: string): boolean => this.#wasReplaced(table, transaction.pulledVersion);
    connection.exec("BEGIN IMMEDIATE");
    // One statement on the device arrives as several here, and its foreign keys held only at its end.
    connection.changeSettings({ deferForeignKeys: true });
    const changes = new PushedChanges(connection, transaction, { tables: this.#tables, mayBeRenumbered });
    const conflict = changes.apply();
    if (conflict !== undefined) return conflict;
    const strayed = changes.strayed();
    const needed = strayed.map((at) => previews[at]).find(({ isNeeded }) => isNeeded);
    if (needed) {
      const { code, message } = previewRefusal(tables[needed.table].name);
      throw new Misfit(code, message);
    }
    this.#settle(transaction, { refused: null, strayed }, () => connection.exec("COMMIT"));
    return null;
  }

  /** True also if the log cannot tell, as after a restore or an upload. */
  #wasReplaced(table: string, version: number): boolean {
    if (this.#since?.version !== version) {
      this.#since = { version, changed: this.#log.between(version, this.#store.state().version) };
    }
    return this.#since.changed?.isWhole(foldName(table)) ?? true;
  }

  #settle(transaction: PushedTransaction, result: Omit<Outcome, "number" | "nonce">, commit: () => void): void {
    const { number, nonce, pulledAt } = transaction;
    const unsettled = this.#record.outcomes.filter((outcome) => outcome.number >= this.#firstUnsettled);
    // A device that repeats an old first number in each push must not make its record grow for ever.
    const outcomes = [...unsettled, { number, nonce, ...result }].slice(-MAX_PUSHED_TRANSACTIONS);
    this.#record.store(outcomes, pulledAt, commit);
  }
}

function refusalFor(error: unknown): Refused {
  if (error instanceof FormatError) return refusal("bad_request", error.message);
  const isFinal = error instanceof Misfit || (error instanceof SqlError && !PASSING_FAILURE.test(error.code));
  if (!isFinal) throw error;
  return refusal(error.code, withLimitName(error));
}

function refusal(code: string, message: string): Refused {
  return { kind: "refused", code, message: message.slice(0, MAX_MESSAGE_LENGTH) };
}
