import { SqlError, withoutOffset } from "../errors.ts";
import type * as ast from "../syntax/ast.ts";
import { parseStatement } from "../syntax/parse.ts";
import { Tokenizer } from "../syntax/tokenizer.ts";
import type {
  ShadowTable,
  VirtualColumn,
  VirtualDeclaration,
  VirtualDefinition,
  VirtualHost,
  VirtualModule,
  VirtualWriter,
} from "../virtual/module.ts";
import type { ScanChoice, ScanRequest } from "../virtual/scan.ts";
import { findFaults } from "./check.ts";
import { MAX_DIMENSIONS } from "./node.ts";
import { chooseSearch } from "./search.ts";
import { type Layout, Storage, shadowTables } from "./storage.ts";
import { TreeWriter } from "./writer.ts";

export const FEWEST_COLUMNS = 3;
const MAX_COLUMNS = 100;
const AUXILIARY_MARK = "+";

export const RTREE_MODULES: readonly VirtualModule[] = [
  { name: "rtree", define: (declaration) => new RTree(declaration, false) },
  { name: "rtree_i32", define: (declaration) => new RTree(declaration, true) },
];

/** Its columns are an id, a minimum and a maximum for each dimension, and then any auxiliary ones. */
export class RTree implements VirtualDefinition {
  readonly name: string;
  readonly columns: readonly VirtualColumn[];
  readonly shadows: readonly ShadowTable[];
  private readonly layout: Layout;

  constructor({ name, args }: VirtualDeclaration, integral: boolean) {
    if (args.length < FEWEST_COLUMNS) throw wrongCount("Too few");
    if (args.length > MAX_COLUMNS) throw wrongCount("Too many");
    const isAuxiliary = (text: string, position: number): boolean => position > 0 && text.startsWith(AUXILIARY_MARK);
    const auxiliaryCount = args.filter(isAuxiliary).length;
    const coordinates = args.length - auxiliaryCount - 1;
    if (args.slice(0, coordinates + 1).some(isAuxiliary)) throw new SqlError("Auxiliary rtree columns must be last");
    const names = columnNames(args.map((text, position) => (position > coordinates ? text.slice(1) : text)));
    if (coordinates < 2) throw wrongCount("Too few");
    if (coordinates > 2 * MAX_DIMENSIONS) throw wrongCount("Too many");
    if (coordinates % 2 !== 0) throw wrongCount("Wrong number of");
    this.name = name;
    this.layout = { name, coordinates, integral, auxiliaryCount };
    this.shadows = shadowTables(this.layout);
    this.columns = names.map((column: string, position: number): VirtualColumn => {
      if (position > coordinates) return { name: column };
      return position === 0 || integral
        ? { name: column, declaredType: "INT", affinity: "integer" }
        : { name: column, declaredType: "REAL", affinity: "real" };
    });
  }

  chooseScan(request: ScanRequest): ScanChoice {
    return chooseSearch(this.layout, request);
  }

  create(host: VirtualHost): void {
    new Storage(this.layout, host).createRoot();
  }

  openWriter(host: VirtualHost): VirtualWriter {
    return new TreeWriter(this.layout, this.columns, host);
  }

  check(host: VirtualHost): string[] {
    const faults = this.faults(host);
    return faults.length === 0 ? [] : [[`In RTree ${host.databaseName}.${this.name}:`, ...faults].join("\n")];
  }

  faults(host: VirtualHost): string[] {
    return findFaults(new Storage(this.layout, host));
  }
}

function wrongCount(fault: string): SqlError {
  return new SqlError(`${fault} columns for an rtree table`);
}

/** An argument's first token is its name, under the rules of CREATE TABLE. Any type or constraint after it is ignored. */
function columnNames(args: readonly string[]): string[] {
  const tokens = args.map((text: string): string => {
    const tokenizer = new Tokenizer(text, 0);
    tokenizer.scan();
    return tokenizer.start === 0 ? text.slice(0, tokenizer.end) : "";
  });
  try {
    const statement = parseStatement(`CREATE TABLE x(${tokens.join()})`)?.statement;
    const columns = statement?.kind === "createTable" ? statement.columns : [];
    if (columns.length < args.length) throw new SqlError(`near "${tokens[columns.length]}": syntax error`);
    return columns.map(({ name }: ast.ColumnDefinition): string => name.text);
  } catch (error) {
    throw withoutOffset(error);
  }
}
