import { toText } from "../../values/convert.ts";
import { parseIntegerPrefix } from "../../values/number-text.ts";
import { decodeUtf8 } from "../../values/utf8.ts";
import { type TaggedValue, untag, type Value } from "../../values/value.ts";
import type { VirtualDefinition } from "../../virtual/module.ts";
import type { VirtualRows } from "../../virtual/scan.ts";
import { defineTableFunction } from "../../virtual/table-function.ts";
import type { FunctionHost } from "../definition.ts";
import { elementValue, type Format, scalarValue, toDocument } from "./documents.ts";
import { ARRAY, elementEnd, isContainerAt, OBJECT, payloadStart, typeAt, typeNameAt } from "./jsonb.ts";
import { findMember, valueOfMember } from "./lookup.ts";
import { type Path, parsePath } from "./path.ts";

const COLUMNS = ["key", "value", "type", "atom", "id", "parent", "fullkey", "path"] as const;
const PARAMETERS = ["json", "root"] as const;
const ALL_COLUMNS = [...COLUMNS, ...PARAMETERS] as const;

const PLAIN_LABEL = /^[A-Za-z][A-Za-z0-9]*$/;
const ROOT = parsePath("$");
const NO_ROWS: VirtualRows = { next: (): boolean => false, column: (): Value => null, rowid: (): number => 0 };

/** `each` lists the members of one element, and `tree` the element and everything inside it. */
type Reach = "each" | "tree";

/** Where an element is. As in SQLite, its id is the offset of its label if it has one, and else its own. */
interface Place {
  readonly id: number;
  readonly at: number;
}

/** A container whose members are being listed. */
interface Level extends Place {
  readonly end: number;
  readonly isObject: boolean;
  readonly fullKey: string;
  index: number;
}

interface Walk {
  readonly source: NonNullable<Value>;
  readonly jsonb: Uint8Array;
  readonly root: Path;
  readonly reach: Reach;
  readonly format: Format;
  readonly host: FunctionHost;
}

export function walkingFunction(format: Format, reach: Reach): VirtualDefinition {
  // In a join, each call has the path of the one before.
  let lastRoot = ROOT;
  return defineTableFunction({
    name: `${format}_${reach}`,
    columns: COLUMNS,
    parameters: PARAMETERS,
    open([json, rootText]: readonly (TaggedValue | undefined)[], host: FunctionHost): VirtualRows {
      const source = untag(json ?? null);
      if (source === null) return NO_ROWS;
      const jsonb = toDocument(source, host);
      const written = untag(rootText ?? null);
      if (rootText === null) return NO_ROWS;
      const path = written === null ? ROOT.text : toText(written);
      if (path !== lastRoot.text) lastRoot = parsePath(path);
      const root = lastRoot;
      const trail = follow(jsonb, root);
      return trail === undefined ? NO_ROWS : new ElementRows({ source, jsonb, root, reach, format, host }, trail);
    },
  });
}

/** The document and each element on the way down a path, unless it leads nowhere. */
function follow(jsonb: Uint8Array, path: Path): Place[] | undefined {
  const trail: Place[] = [{ id: 0, at: 0 }];
  for (let depth = 0; depth < path.steps.length; depth++) {
    const container = trail[depth].at;
    const id = findMember(jsonb, container, path, depth);
    if (id < 0) return undefined;
    trail.push({ id, at: valueOfMember(jsonb, container, id) });
  }
  return trail;
}

class ElementRows implements VirtualRows {
  private readonly walk: Walk;
  private readonly trail: readonly Place[];
  private readonly levels: Level[] = [];
  private level: Level | undefined = undefined;
  private id: number;
  private at: number;
  private row: number = -1;

  constructor(walk: Walk, trail: readonly Place[]) {
    const { id, at } = trail[trail.length - 1];
    this.walk = walk;
    this.trail = trail;
    this.id = id;
    this.at = at;
  }

  next(): boolean {
    const { jsonb, reach } = this.walk;
    const isFirst = ++this.row === 0;
    const enters = isContainerAt(jsonb, this.at) && isFirst === (reach === "each");
    if (isFirst && !enters) return true;
    const next = enters ? this.enter() : elementEnd(jsonb, this.at);
    while (this.level !== undefined && next >= this.level.end) this.level = this.levels.pop();
    if (this.level === undefined) return false;
    this.level.index++;
    this.id = next;
    this.at = this.level.isObject ? elementEnd(jsonb, next) : next;
    return true;
  }

  /** Returns where the first member of the current element starts. */
  private enter(): number {
    const { id, at } = this;
    const jsonb = this.walk.jsonb;
    const fullKey = this.fullKey();
    if (this.level !== undefined) this.levels.push(this.level);
    this.level = { id, at, end: elementEnd(jsonb, at), isObject: typeAt(jsonb, at) === OBJECT, fullKey, index: -1 };
    return payloadStart(jsonb, at);
  }

  rowid(): number {
    return this.row;
  }

  column(index: number): TaggedValue {
    const { jsonb, root, reach, format, host, source } = this.walk;
    switch (ALL_COLUMNS[index]) {
      case "key":
        return this.key();
      case "value":
        return elementValue(jsonb, this.at, format, host);
      case "type":
        return typeNameAt(jsonb, this.at);
      case "atom":
        return typeAt(jsonb, this.at) >= ARRAY ? null : scalarValue(jsonb, this.at);
      case "id":
        return this.id;
      case "parent":
        return reach === "tree" ? (this.level?.id ?? null) : null;
      case "fullkey":
        return this.fullKey();
      case "path":
        return this.level?.fullKey ?? root.text.slice(0, this.rootKeyOffset());
      case "json":
        return source === jsonb ? source : toText(source);
      case "root":
        return root.text;
    }
  }

  private key(): Value {
    const { jsonb, root, host } = this.walk;
    if (this.level?.isObject) return untag(elementValue(jsonb, this.id, "json", host));
    if (this.level !== undefined) return this.level.index;
    const key = root.text.slice(this.rootKeyOffset());
    if (key === "") return null;
    if (key.startsWith("[")) return parseIntegerPrefix(key.slice(1));
    return key.startsWith('."') ? key.slice(2, -1) : key.slice(1);
  }

  /**
   * Where the root path divides into the `path` and the `key` of the root's own row. SQLite finds the last step only
   * when the root is the first member of its container, and otherwise divides after the `$`.
   */
  private rootKeyOffset(): number {
    const { jsonb, root, reach } = this.walk;
    const last = root.steps.length - 1;
    if (reach === "each" || last < 0) return root.text.length;
    return payloadStart(jsonb, this.trail[last].at) === this.id ? root.steps[last].offset : 1;
  }

  private fullKey(): string {
    const { jsonb, root } = this.walk;
    const level = this.level;
    if (level === undefined) return root.text;
    if (!level.isObject) return `${level.fullKey}[${level.index}]`;
    const label = decodeUtf8(jsonb, payloadStart(jsonb, this.id), this.at);
    return PLAIN_LABEL.test(label) ? `${level.fullKey}.${label}` : `${level.fullKey}."${label}"`;
  }
}
