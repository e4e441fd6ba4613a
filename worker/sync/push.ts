// Each transaction commits together with its device's progress, which is what makes it apply exactly once. A push
// stops at a refusal, so that the device can first withdraw the transactions that build on the refused one.
import type { Connection } from "../../engine/connection/connection.ts";
import { SqlError } from "../../engine/errors.ts";
import { mainSchema } from "../../engine/migrations/queries.ts";
import { FormatError } from "../../formats/format-error.ts";
import { applyChange, Misfit } from "../../formats/sync/apply-change.ts";
import {
  OUTCOME_UNKNOWN,
  type PushAnswer,
  type PushedTransaction,
  type PushRequest,
  type Refused,
  type TableShape,
} from "../../formats/sync/messages.ts";
import { type Caller, hasLevel } from "../access/caller.ts";
import type { Records } from "../storage/records.ts";
import type { Tenant } from "../tenant/tenant.ts";
import { requireConsistent } from "./requests.ts";
import { idsFor } from "./table-ids.ts";

type Stop = PushAnswer["stop"];

/** A device's record lists these for its latest push, whose answer may have been lost. */
interface Outcome {
  readonly number: number;
  readonly nonce: string;
  readonly refused: Refused | null;
}

const DEVICE_PREFIX = "sync/device/";
const MAX_MESSAGE_LENGTH = 1000;
/** These say nothing against the transaction, which stays queued for another try. */
const PASSING_FAILURE = /^SQLITE_(?:BUSY|LOCKED|IOERR|FULL|CORRUPT|CANTOPEN)/;

export async function push(tenant: Tenant, caller: Caller, request: PushRequest): Promise<PushAnswer> {
  requireConsistent(request);
  await tenant.sync.start(tenant.writers);
  return tenant.writers.inTurn(() =>
    tenant.withConnection(caller, (connection) => {
      const device = new Device(tenant.store.records, connection, request, hasLevel(caller, "write"));
      for (const [applied, transaction] of request.transactions.entries()) {
        const stop = device.receive(transaction);
        if (stop !== null) return { applied, stop };
      }
      return { applied: request.transactions.length, stop: null };
    }),
  );
}

class Device {
  readonly #records: Records;
  readonly #connection: Connection;
  readonly #record: string;
  readonly #mayWrite: boolean;
  readonly #tables: readonly TableShape[];
  /** The device knows what became of all before this number. */
  readonly #firstUnsettled: number;
  #outcomes: readonly Outcome[];

  constructor(records: Records, connection: Connection, { device, transactions }: PushRequest, mayWrite: boolean) {
    this.#records = records;
    this.#connection = connection;
    this.#record = DEVICE_PREFIX + device;
    this.#mayWrite = mayWrite;
    this.#tables = idsFor(records, mainSchema(connection)).tables;
    this.#firstUnsettled = transactions[0]?.number ?? 0;
    this.#outcomes = JSON.parse(records.get(this.#record) ?? "[]");
  }

  /** Null if the transaction has been applied, now or earlier. */
  receive(transaction: PushedTransaction): Stop {
    const { number, nonce } = transaction;
    if (number <= (this.#outcomes.at(-1)?.number ?? 0)) {
      const known = this.#outcomes.find((outcome) => outcome.number === number && outcome.nonce === nonce);
      if (known) return known.refused;
      return refusal(OUTCOME_UNKNOWN, "Another copy of this replica has pushed further. This may have been applied.");
    }
    if (!this.#mayWrite) return refusal("SQLITE_AUTH", "not authorized: a push needs write access");
    try {
      return this.#apply(transaction);
    } catch (error) {
      const refused = refusalFor(error);
      this.#settle({ number, nonce, refused }, () => undefined);
      return refused;
    } finally {
      if (this.#connection.inTransaction) this.#connection.exec("ROLLBACK");
    }
  }

  #apply(transaction: PushedTransaction): Stop {
    const connection = this.#connection;
    const { number, nonce, changes, reportsConflicts } = transaction;
    const destination = { connection, tables: this.#tables, clause: "", reportsConflicts } as const;
    connection.exec("BEGIN IMMEDIATE");
    // One statement on the device arrives as several here, and its foreign keys held only at its end.
    connection.changeSettings({ deferForeignKeys: true });
    for (const [at, change] of changes.entries()) {
      const current = applyChange(destination, transaction, change);
      if (current !== undefined) return { kind: "conflict", change: at, current };
    }
    this.#settle({ number, nonce, refused: null }, () => connection.exec("COMMIT"));
    return null;
  }

  #settle(outcome: Outcome, commit: () => void): void {
    const outcomes = [...this.#outcomes.filter(({ number }) => number >= this.#firstUnsettled), outcome];
    this.#records.withCommit(new Map([[this.#record, JSON.stringify(outcomes)]]), commit);
    this.#outcomes = outcomes;
  }
}

function refusalFor(error: unknown): Refused {
  if (error instanceof FormatError) return refusal("bad_request", error.message);
  const isFinal = error instanceof Misfit || (error instanceof SqlError && !PASSING_FAILURE.test(error.code));
  if (!isFinal) throw error;
  return refusal(error.code, error.message);
}

function refusal(code: string, message: string): Refused {
  return { kind: "refused", code, message: message.slice(0, MAX_MESSAGE_LENGTH) };
}
