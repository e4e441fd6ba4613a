// How the rules that a host keeps for a stored function follow it. They stand under the function's `tableNameOf`. While
// they are in doubt, their `binding` holds the function that they were meant for, as the JSON of a `Standing`.
import type { Schema } from "../schema/objects.ts";
import { functionNameIn, functionsOf, tableNameOf } from "../schema/stored-functions.ts";
import { PUBLIC_ROLE } from "../syntax/parse-rules.ts";
import { reachOf } from "./likeness.ts";
import { amended, isGuarded, type NameRules, type Rules } from "./rules.ts";
import { storedRulesOf } from "./stored-rules.ts";

/** What one file says of a function's name. */
interface Standing {
  /** Absent if the file has no such function. */
  readonly sql?: string | undefined;
  /** Those that may call it. */
  readonly roles: readonly string[];
}

const SETTLED = { withheld: undefined, closed: undefined, binding: undefined } as const;
const GONE = "The function that was granted has been dropped.";
const ANOTHER = "It is not the function that was granted, or it reads other tables.";
const LOOSER = "More roles may call it than could before.";

/**
 * The rules after a transaction. A function that it has replaced keeps its grants. Those of one that it has dropped wait
 * for a restore, and do not pass to a function that a later transaction gives that name.
 */
export function followFunctions(rules: Rules, first: Schema, last: Schema): Rules {
  let result = rules;
  for (const [key, entry] of rules) {
    const name = functionNameIn(key);
    if (name === undefined) continue;
    const [old, now] = [standingIn(first, name), standingIn(last, name)];
    const meant = meantBy(entry, old);
    if (now.sql === undefined) result = amended(result, key, { withheld: GONE, binding: JSON.stringify(meant) });
    else if (old.sql === undefined) result = amended(result, key, { ...SETTLED, grants: [] });
    else if (now.sql === meant.sql && !isLooser(now, meant)) result = amended(result, key, SETTLED);
  }
  return result;
}

/**
 * The rules once the file `coming` has taken the place of `present`. `hasChanged` tells whether a table or view may
 * mean something else there.
 */
export function reviewFunctions(
  rules: Rules,
  present: Schema | undefined,
  coming: Schema,
  hasChanged: (key: string) => boolean,
): Rules {
  const inForce = present && storedRulesOf(present);
  const isGuardedNow = (key: string): boolean =>
    isGuarded(rules.get(key)) ||
    (inForce !== undefined && (inForce.tables.has(key) || inForce.closedByDefault.has("tables")));
  const ruled = [...rules.keys()].flatMap((key) => functionNameIn(key) ?? []);
  let result = rules;
  for (const name of new Set([...functionsOf(coming).keys(), ...ruled])) {
    const key = tableNameOf(name);
    const next = functionsOf(coming).get(name);
    const meant = meantBy(rules.get(key), present ? standingIn(present, name) : { roles: [PUBLIC_ROLE] });
    if (next === undefined) {
      result = amended(result, key, { withheld: GONE, binding: JSON.stringify(meant) });
      continue;
    }
    // Only a function with the owner's rights can show a caller more than the caller's own SQL would.
    const reach = next.definition.runsAsOwner ? [...reachOf(next, coming).keys()] : [];
    const readsOthers = reach.some(hasChanged);
    const isSame = next.sql === meant.sql && !readsOthers;
    const guarded = isSame ? undefined : reach.find(isGuardedNow);
    // A function that is new to the database answers only to the default, and grants of its own meet that.
    const isExempt = meant.sql === undefined && storedRulesOf(coming).functions.has(name);
    const looser = !isExempt && isLooser(standingIn(coming, name), meant) ? LOOSER : undefined;
    const reason = guarded
      ? `The database did not have it in this form, and it may use the guarded "${guarded}" as an owner.`
      : looser;
    const binding = JSON.stringify(readsOthers ? { roles: meant.roles } : meant);
    const doubts = { withheld: isSame ? undefined : ANOTHER, closed: reason ? { reason } : undefined, binding };
    result = amended(result, key, isSame && !reason ? SETTLED : doubts);
  }
  return result;
}

function standingIn(schema: Schema, name: string): Standing {
  const { functions, closedByDefault } = storedRulesOf(schema);
  const roles = functions.get(name)?.permits?.map(({ role }) => role);
  return {
    sql: functionsOf(schema).get(name)?.sql,
    roles: roles ?? (closedByDefault.has("functions") ? [] : [PUBLIC_ROLE]),
  };
}

/** `present` counts unless it is itself in doubt. */
function meantBy(entry: NameRules | undefined, present: Standing): Standing {
  return (entry?.withheld || entry?.closed) && entry.binding ? JSON.parse(entry.binding) : present;
}

function isLooser({ roles }: Standing, model: Standing): boolean {
  return !model.roles.includes(PUBLIC_ROLE) && roles.some((role) => !model.roles.includes(role));
}
