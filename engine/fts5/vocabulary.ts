import { SqlError } from "../errors.ts";
import { lowerAscii } from "../values/ascii-case.ts";
import { decodeUtf8, encodeUtf8 } from "../values/utf8.ts";
import type { Integer, TaggedValue, Value } from "../values/value.ts";
import type {
  VirtualColumn,
  VirtualDeclaration,
  VirtualDefinition,
  VirtualHost,
  VirtualModule,
} from "../virtual/module.ts";
import type { ScanChoice, ScanConstraint, ScanRequest, UsedConstraint, VirtualRows } from "../virtual/scan.ts";
import { Holdings } from "./budget.ts";
import { ByteList } from "./bytes.ts";
import { damaged } from "./damage.ts";
import { columnOf, offsetOf, Positions } from "./index/positions.ts";
import { IndexReading } from "./index/reading.ts";
import { TermScan } from "./index/term-scan.ts";
import { MAIN_INDEX } from "./index/token-log.ts";
import { SearchDefinition } from "./module.ts";
import { dequote } from "./options.ts";
import { successor } from "./rowids.ts";
import { readSettings } from "./settings.ts";
import type { SearchTable } from "./table.ts";

type Kind = "row" | "col" | "instance";

const COLUMNS: Readonly<Record<Kind, readonly string[]>> = {
  row: ["term", "doc", "cnt"],
  col: ["term", "col", "doc", "cnt"],
  instance: ["term", "doc", "col", "offset"],
};
const TERMS = 100_000;

/** `fts5vocab`, whose tables list the terms of an FTS5 table. */
export const FTS5_VOCABULARY: VirtualModule = { name: "fts5vocab", ownersOnly: true, define };

function define({ name, args, temporary }: VirtualDeclaration): VirtualDefinition {
  if (args.length !== 2 && !(args.length === 3 && temporary)) throw new SqlError("wrong number of vtable arguments");
  const [type, target, database] = args.map(dequote).reverse();
  const kind = lowerAscii(type) as Kind;
  if (!Object.hasOwn(COLUMNS, kind))
    throw new SqlError(`fts5vocab: unknown table type: '${type.replaceAll("'", "''")}'`);
  const open = (limits: readonly ScanConstraint[], values: readonly TaggedValue[], host: VirtualHost): VirtualRows => {
    const found = host.findVirtual(target, database);
    if (!(found?.definition instanceof SearchDefinition)) {
      throw new SqlError(`no such fts5 table: ${database ?? host.databaseName}.${target}`);
    }
    const keyFor = (excluded: string): Uint8Array | undefined => {
      const value = values.find((given: TaggedValue, index: number): boolean => {
        return typeof given === "string" && limits[index].operator[0] !== excluded;
      });
      return value === undefined ? undefined : encodeUtf8(String.fromCharCode(MAIN_INDEX) + value);
    };
    readSettings(found.host);
    return new VocabularyRows(kind, found.definition.table, found.host, keyFor("<"), keyFor(">"));
  };
  return {
    name,
    columns: COLUMNS[kind].map((column: string): VirtualColumn => ({ name: column })),
    chooseScan({ constraints, orderBy }: ScanRequest): ScanChoice {
      const limits = constraints.filter(({ column, operator, usable }: ScanConstraint): boolean => {
        return usable && column === 0 && "<=>".includes(operator[0]);
      });
      const isOneTerm = limits.some(({ operator }: ScanConstraint): boolean => operator === "=");
      const rows = isOneTerm ? 1 : TERMS / 2 ** limits.length;
      return {
        uses: limits.map((constraint: ScanConstraint): UsedConstraint => ({ constraint, settled: false })),
        rows,
        cost: 100 + 10 * rows,
        ordered: orderBy.length === 1 && orderBy[0].column === 0 && !orderBy[0].descending,
        open: open.bind(undefined, limits),
      };
    },
  };
}

/** Makes the rows of one term at a time, or for `instance`, those of one term in one row of the FTS5 table. */
class VocabularyRows implements VirtualRows {
  private readonly kind: Kind;
  private readonly table: SearchTable;
  private readonly host: VirtualHost;
  private readonly holdings: Holdings;
  private readonly lastKey: Uint8Array | undefined;
  /** The current term's key, or at first the least key that is wanted. */
  private readonly key: ByteList = new ByteList();
  private index: IndexReading | undefined = undefined;
  private scan: TermScan | undefined = undefined;
  private term: string | undefined = undefined;
  /** For `instance`, the current row, and where the term is in it. */
  private doc: Integer | undefined = undefined;
  private readonly positions: Positions = new Positions();
  /** For the other kinds, the values after the term. */
  private counts: Value[][] = [];
  private place = 0;
  private number = 0;

  constructor(
    kind: Kind,
    table: SearchTable,
    host: VirtualHost,
    firstKey: Uint8Array | undefined,
    lastKey: Uint8Array | undefined,
  ) {
    this.kind = kind;
    this.table = table;
    this.host = host;
    this.holdings = new Holdings(host.statement);
    this.lastKey = lastKey;
    if (firstKey === undefined) this.key.byte(MAIN_INDEX);
    else this.key.append(firstKey, 0, firstKey.length);
  }

  next(): boolean {
    this.number++;
    if (++this.place < (this.kind === "instance" ? this.positions.count : this.counts.length)) return true;
    this.place = 0;
    if (this.index?.isStale() !== false) return this.reopen();
    const scan = this.scan as TermScan;
    return (this.kind === "instance" && this.takeEntry(scan, scan.doclist.next())) || this.nextTerm(scan, scan.next());
  }

  column(index: number): Value {
    if (index === 0) return this.term ?? null;
    if (this.kind !== "instance") return this.counts[this.place][index - 1];
    const { detail, options } = this.table;
    const position = this.positions.items[this.place];
    if (index === 1) return this.doc ?? null;
    if (index === 2) return detail === "none" ? null : options.columns[this.columnAt(position)].name;
    return detail === "full" ? offsetOf(position) : null;
  }

  rowid(): Integer {
    return this.number;
  }

  close(): void {
    this.holdings.release();
  }

  /** Starts the scan, or takes it up again after another statement has changed the index. */
  private reopen(): boolean {
    this.holdings.release();
    this.index = new IndexReading(this.table, this.host, this.holdings);
    const scan = new TermScan(this.index, this.key.view().slice(), this.holdings);
    this.scan = scan;
    const more = scan.next();
    if (!more || this.term === undefined || this.key.compare(scan.term.bytes, scan.term.length) !== 0) {
      return this.nextTerm(scan, more);
    }
    const { doc } = this;
    const hasMore = doc !== undefined && scan.doclist.first() && scan.doclist.seek(successor(doc));
    return this.takeEntry(scan, hasMore) || this.nextTerm(scan, scan.next());
  }

  private nextTerm(scan: TermScan, isOnTerm: boolean): boolean {
    const { lastKey, key } = this;
    for (let more = isOnTerm; more; more = scan.next()) {
      const { term } = scan;
      if (term.bytes[0] !== MAIN_INDEX || (lastKey !== undefined && term.compare(lastKey, lastKey.length) > 0)) break;
      key.assign(term.bytes, 0, term.length);
      this.term = decodeUtf8(key.bytes, 1, key.length);
      if (this.kind === "instance" ? this.takeEntry(scan, scan.doclist.first()) : this.countTerm(scan)) return true;
    }
    return false;
  }

  private takeEntry(scan: TermScan, isOnEntry: boolean): boolean {
    for (let more = isOnEntry; more; more = scan.doclist.next()) {
      this.doc = scan.doclist.rowid;
      if (this.readPositions(scan).count > 0) return true;
    }
    return false;
  }

  private readPositions({ doclist }: TermScan): Positions {
    const { positions, table } = this;
    positions.count = 0;
    if (table.hasLists)
      positions.decode(doclist.list(), doclist.listStart, doclist.listEnd, table.columnCount, undefined);
    else positions.push(0);
    return positions;
  }

  private columnAt(position: number): number {
    const column = this.table.detail === "full" ? columnOf(position) : position;
    if (column >= this.table.columnCount) throw damaged();
    return column;
  }

  private countTerm(scan: TermScan): boolean {
    const { detail, options } = this.table;
    const byColumn = this.kind === "col";
    const docs: number[] = new Array(byColumn ? options.columns.length : 1).fill(0);
    const tokens = docs.slice();
    for (let more = scan.doclist.first(); more; more = scan.doclist.next()) {
      const { items, count } = this.readPositions(scan);
      for (let index = 0, previous = -1; index < count; index++) {
        const column = byColumn ? this.columnAt(items[index]) : 0;
        if (column !== previous) docs[column]++;
        tokens[column]++;
        previous = column;
      }
    }
    this.counts = [];
    for (let column = 0; column < docs.length; column++) {
      if (docs[column] === 0) continue;
      const figures = [docs[column], detail === "full" ? tokens[column] : null];
      this.counts.push(byColumn ? [detail === "none" ? null : options.columns[column].name, ...figures] : figures);
    }
    return this.counts.length > 0;
  }
}
