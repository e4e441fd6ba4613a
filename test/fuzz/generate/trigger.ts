import { list, optional, type Sql, sql } from "../sql.ts";
import { condition } from "./condition.ts";
import { choose, times } from "./dice.ts";
import {
  type Home,
  type Relation,
  reachable,
  reference,
  type Scope,
  statementScope,
  type Table,
  type World,
} from "./model.ts";
import { creation } from "./table.ts";
import { write } from "./write.ts";

/** Triggers write here what they saw. Nothing else reads it. */
export const LOG_TABLE = "log (source, x, y)";

const ROWS_OF_EVENT = { INSERT: ["new."], UPDATE: ["old.", "new."], DELETE: ["old."] };
const EVENTS = ["INSERT", "UPDATE", "DELETE"] as const;
const RAISES = ["IGNORE", "IGNORE", "ABORT, 'aborted'", "FAIL, 'failed'", "ROLLBACK, 'rolled back'"];

function triggerScope(
  world: World,
  home: Home,
  relation: Relation,
  event: (typeof EVENTS)[number],
  timing: string,
): Scope {
  // Before an insert, a rowid that is yet to be chosen is undefined, and so is all that is generated from it.
  // Before an update, SQLite generates columns from only those that the trigger happens to read.
  const isEarly = timing === "BEFORE" && event !== "DELETE";
  const columns = relation.columns.filter(({ isRowid, generated }) => !isEarly || !(isRowid || generated));
  const outer = ROWS_OF_EVENT[event].flatMap((prefix) => columns.map((column) => reference(prefix, column)));
  return {
    ...statementScope(world),
    outer,
    relations: reachable(home, world.tables),
    nesting: world.random.int(0, 1),
    budget: 30,
    stored: true,
  };
}

function logEntry({ world: { random }, outer }: Scope, name: string): Sql {
  return sql`INSERT INTO log VALUES ('${name}', ${random.pick(outer).sql}, ${random.pick(outer).sql})`;
}

export function defineTrigger(world: World, table: Table): Sql {
  const { random } = world;
  const name = world.newName("g");
  const event = random.pick(EVENTS);
  const timing = random.pick(["BEFORE", "AFTER", "AFTER"]);
  // Nothing defines the order of triggers. SQLite fires the TEMP ones of a table outside TEMP in that of a hash table.
  const { tempTriggers = [] } = table;
  const moment = `${timing} ${event}`;
  const home = random.pick(world.homes) === "temp" && !tempTriggers.includes(moment) ? "temp" : table.home;
  if (home === "temp") table.tempTriggers = [...tempTriggers, moment];
  const scope = triggerScope(world, home, table, event, timing);
  // What a BEFORE trigger's changes to its own table lead to is undefined.
  const mayWriteOwn = timing === "AFTER" && !world.recursiveTriggers && !world.large;
  const targets = reachable(home, world.tables.slice(world.tables.indexOf(table) + (mayWriteOwn ? 0 : 1)));
  // Where such a trigger keeps a row that REPLACE must delete, SQLite can break the unique key.
  const keepsReplacedRow = event === "DELETE" && world.recursiveTriggers;
  // SQLite runs a TEMP trigger on another database's table before RETURNING, which then misses a changed row.
  const hidesReturnedRow = timing === "AFTER" && home !== table.home;
  const raises = RAISES.filter((raise) => raise !== "IGNORE" || !(keepsReplacedRow || hidesReturnedRow));
  const statement = () =>
    choose(
      random,
      [3, () => logEntry(scope, name)],
      [targets.length > 0 ? 4 : 0, () => write({ scope, table: random.pick(targets), inTrigger: true })],
      [1, () => sql`SELECT RAISE(${random.pick(raises)}) WHERE ${condition(scope, 1)}`],
    );
  const columns = event === "UPDATE" && random.chance(0.3) ? optional(` OF ${random.pick(table.columns).name}`) : "";
  const when = random.chance(0.4) ? optional(sql` WHEN ${condition(scope, 1)}`) : "";
  const body = list(times(random.int(1, 2), statement), "; ");
  return sql`${creation(random, "TRIGGER", home, name)} ${moment}${columns} ON ${table.name}${when} BEGIN ${body}; END`;
}

export function defineViewTriggers(world: World, view: Relation, home: Home): Sql[] {
  return EVENTS.map((event) => {
    const name = world.newName("g");
    const entry = logEntry(triggerScope(world, home, view, event, "INSTEAD OF"), name);
    return sql`${creation(world.random, "TRIGGER", home, name)} INSTEAD OF ${event} ON ${view.name} BEGIN ${entry}; END`;
  });
}
