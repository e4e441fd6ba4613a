// What the server remembers of the devices that have written. Their number is bounded: each takes a seat in a ring,
// and is forgotten when that seat comes round again. No transaction is applied twice for that, since one that a
// forgotten device may have sent can be told by its `pulledAt`.
import type { Refused } from "../../formats/sync/messages.ts";
import type { RecordChanges, Records } from "../storage/records.ts";

/** A device's record lists these for its latest push, whose answer may have been lost. */
export interface Outcome {
  readonly number: number;
  readonly nonce: string;
  readonly refused: Refused | null;
  /** Places in the transaction's `previews`. */
  readonly strayed: readonly number[];
}

interface Remembered {
  readonly seat: number;
  /** The greatest of all its transactions. */
  readonly pulledAt: number;
  readonly outcomes: readonly Outcome[];
}

interface Ring {
  /** How many seats have been given out. */
  readonly taken: number;
  /** The greatest `pulledAt` of any forgotten device. */
  readonly forgottenUpTo: number;
}

const SEATS = 100_000;
const RING_RECORD = "sync/seats";
const SEAT_PREFIX = "sync/seat/";
const DEVICE_PREFIX = "sync/device/";
/** A `pulledAt` comes from this clock, which may step back a little. One from further ahead is made up. */
const CLOCK_SLACK_MILLISECONDS = 60_000;

export class DeviceRecord {
  readonly #records: Records;
  readonly #name: string;
  readonly #seats: number;
  #remembered: Remembered | undefined;

  constructor(records: Records, name: string, seats: number = SEATS) {
    this.#records = records;
    this.#name = name;
    this.#seats = seats;
    this.#remembered = this.#read(DEVICE_PREFIX + name);
  }

  get outcomes(): readonly Outcome[] {
    return this.#remembered?.outcomes ?? [];
  }

  /** Whether a transaction may have been settled under a record that is gone. */
  mayHaveForgotten(pulledAt: number): boolean {
    return this.#remembered === undefined && pulledAt <= this.#ring().forgottenUpTo;
  }

  /** Stores the outcomes atomically with what `commit` commits. */
  store(outcomes: readonly Outcome[], pulledAt: number, commit: () => void): void {
    const ring = this.#ring();
    const old = this.#remembered;
    // A device that goes on writing moves up in good time, at the cost of three more rows once in half a round.
    const keepsSeat = old !== undefined && ring.taken - old.seat <= this.#seats / 2;
    const next: Remembered = {
      seat: keepsSeat ? old.seat : ring.taken,
      pulledAt: Math.max(old?.pulledAt ?? 0, Math.min(pulledAt, Date.now() + CLOCK_SLACK_MILLISECONDS)),
      outcomes,
    };
    const changes = new Map(keepsSeat ? [] : this.#takeSeat(ring));
    this.#records.withCommit(changes.set(DEVICE_PREFIX + this.#name, JSON.stringify(next)), commit);
    this.#remembered = next;
  }

  #takeSeat({ taken, forgottenUpTo }: Ring): RecordChanges {
    const seatRecord = SEAT_PREFIX + (taken % this.#seats);
    const changes = new Map<string, string | null>([[seatRecord, this.#name]]);
    const sitter = this.#records.get(seatRecord);
    const record = sitter === undefined ? undefined : this.#read<Remembered>(DEVICE_PREFIX + sitter);
    const leaver = record?.seat === taken - this.#seats ? record : undefined;
    if (leaver) changes.set(DEVICE_PREFIX + sitter, null);
    const ring: Ring = { taken: taken + 1, forgottenUpTo: Math.max(forgottenUpTo, leaver?.pulledAt ?? -1) };
    return changes.set(RING_RECORD, JSON.stringify(ring));
  }

  #ring(): Ring {
    return this.#read(RING_RECORD) ?? { taken: 0, forgottenUpTo: -1 };
  }

  #read<Content>(key: string): Content | undefined {
    const text = this.#records.get(key);
    return text === undefined ? undefined : JSON.parse(text);
  }
}
