import { lowerAscii } from "../values/ascii-case.ts";
import { BINARY, NOCASE, RTRIM } from "../values/collation.ts";
import type { Collation } from "../values/value.ts";
import type { VirtualDefinition, VirtualModule } from "../virtual/module.ts";
import { AGGREGATE_FUNCTIONS } from "./aggregates/index.ts";
import { AUTH_FUNCTION, ROUTE_POLICY_FUNCTION } from "./auth.ts";
import { CHOICE_FUNCTIONS } from "./choice.ts";
import { DATE_FUNCTIONS } from "./date/index.ts";
import type { SqlFunction } from "./definition.ts";
import { ENCODING_FUNCTIONS } from "./encoding.ts";
import { ENVIRONMENT_FUNCTIONS } from "./environment.ts";
import { JSON_FUNCTIONS, JSON_TABLE_FUNCTIONS } from "./json/index.ts";
import { MATH_FUNCTIONS } from "./math.ts";
import { PATTERN_FUNCTIONS } from "./pattern.ts";
import { PRINTF_FUNCTIONS } from "./printf/index.ts";
import { GENERATE_SERIES } from "./series.ts";
import { SUBSTRING_FUNCTIONS } from "./substring.ts";
import { TEXT_FUNCTIONS } from "./text.ts";

const BUILT_IN_FUNCTIONS: readonly SqlFunction[] = [
  ...AGGREGATE_FUNCTIONS,
  AUTH_FUNCTION,
  ROUTE_POLICY_FUNCTION,
  ...CHOICE_FUNCTIONS,
  ...DATE_FUNCTIONS,
  ...ENCODING_FUNCTIONS,
  ...ENVIRONMENT_FUNCTIONS,
  ...JSON_FUNCTIONS,
  ...MATH_FUNCTIONS,
  ...PATTERN_FUNCTIONS,
  ...PRINTF_FUNCTIONS,
  ...SUBSTRING_FUNCTIONS,
  ...TEXT_FUNCTIONS,
];

const BUILT_IN_TABLE_FUNCTIONS: readonly VirtualDefinition[] = [GENERATE_SERIES, ...JSON_TABLE_FUNCTIONS];

/** Each name's definitions, in the order in which they are tried. */
type Overloads = ReadonlyMap<string, readonly SqlFunction[]>;

const BUILT_IN_OVERLOADS: Overloads = groupByName(BUILT_IN_FUNCTIONS);
const BUILT_IN_TABLES = indexByName(BUILT_IN_TABLE_FUNCTIONS);
const BUILT_IN_COLLATIONS = indexByName([BINARY, NOCASE, RTRIM]);

/** Whether its arguments alone decide a table function's rows. Nothing is known of one that a program has added. */
export function isPureTableFunction(definition: VirtualDefinition): boolean {
  return BUILT_IN_TABLE_FUNCTIONS.includes(definition);
}

/** Modules of virtual tables, with their functions. They lie above this folder, so a registry is given them. */
export class ModuleSet {
  readonly modules: ReadonlyMap<string, VirtualModule>;
  readonly overloads: Overloads;

  constructor(modules: readonly VirtualModule[], functions: readonly SqlFunction[]) {
    this.modules = indexByName(modules);
    this.overloads = groupByName(functions);
  }
}

/** The functions, modules and collations that SQL can name. Registries share the built-in maps, and copy one to change it. */
export class FunctionRegistry {
  /** 0 while there are only built-ins, and higher after each addition. */
  generation = 0;
  private added: Overloads | undefined = undefined;
  private tables: ReadonlyMap<string, VirtualDefinition> = BUILT_IN_TABLES;
  private collations: ReadonlyMap<string, Collation> = BUILT_IN_COLLATIONS;
  private readonly fromModules: ModuleSet;

  constructor(modules: ModuleSet = new ModuleSet([], [])) {
    this.fromModules = modules;
  }

  /** A user's definition wins over a built-in one, and one for exactly this many arguments over one for a range. */
  find(name: string, argumentCount: number): SqlFunction | undefined {
    const key = lowerAscii(name);
    return bestFit(this.added?.get(key), argumentCount) ?? bestFit(this.shipped(key), argumentCount);
  }

  has(name: string): boolean {
    const key = lowerAscii(name);
    return this.shipped(key) !== undefined || this.added?.has(key) === true;
  }

  findTable(name: string): VirtualDefinition | undefined {
    return this.tables.get(lowerAscii(name));
  }

  findModule(name: string): VirtualModule | undefined {
    return this.fromModules.modules.get(lowerAscii(name));
  }

  findCollation(name: string): Collation | undefined {
    return this.collations.get(lowerAscii(name));
  }

  /** Replaces an earlier addition with the same name and argument counts. */
  add(definition: SqlFunction): void {
    const key = lowerAscii(definition.name);
    const others = (this.added?.get(key) ?? []).filter((other) => !hasSameArity(other, definition));
    this.added = new Map(this.added).set(key, [definition, ...others]);
    this.generation++;
  }

  addTable(definition: VirtualDefinition): void {
    this.tables = new Map(this.tables).set(lowerAscii(definition.name), definition);
    this.generation++;
  }

  addCollation(collation: Collation): void {
    this.collations = new Map(this.collations).set(lowerAscii(collation.name), collation);
    this.generation++;
  }

  /** The built-in functions, then those of the modules, then the added ones. */
  list(): SqlFunction[] {
    return [...BUILT_IN_FUNCTIONS, ...[...this.fromModules.overloads.values(), ...(this.added?.values() ?? [])].flat()];
  }

  listTables(): VirtualDefinition[] {
    return [...this.tables.values()];
  }

  listModules(): VirtualModule[] {
    return [...this.fromModules.modules.values()];
  }

  listCollations(): Collation[] {
    return [...this.collations.values()];
  }

  private shipped(key: string): readonly SqlFunction[] | undefined {
    return BUILT_IN_OVERLOADS.get(key) ?? this.fromModules.overloads.get(key);
  }
}

export function isBuiltIn(definition: SqlFunction): boolean {
  return BUILT_IN_OVERLOADS.get(definition.name)?.includes(definition) === true;
}

export function isBuiltInCollation(collation: Collation): boolean {
  return collation === BINARY || collation === NOCASE || collation === RTRIM;
}

function bestFit(overloads: readonly SqlFunction[] | undefined, count: number): SqlFunction | undefined {
  let best: SqlFunction | undefined;
  for (const overload of overloads ?? []) {
    if (count < overload.minArguments || count > overload.maxArguments) continue;
    if (overload.minArguments === overload.maxArguments) return overload;
    best ??= overload;
  }
  return best;
}

function hasSameArity(left: SqlFunction, right: SqlFunction): boolean {
  return left.minArguments === right.minArguments && left.maxArguments === right.maxArguments;
}

function groupByName(definitions: readonly SqlFunction[]): Overloads {
  const groups = new Map<string, SqlFunction[]>();
  for (const definition of definitions)
    groups.set(definition.name, [...(groups.get(definition.name) ?? []), definition]);
  return groups;
}

function indexByName<T extends { readonly name: string }>(items: readonly T[]): ReadonlyMap<string, T> {
  return new Map(items.map((item) => [lowerAscii(item.name), item]));
}
