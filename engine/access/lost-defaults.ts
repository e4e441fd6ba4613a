// A restored or uploaded file may lack the ALTER DEFAULT PRIVILEGES that was in force. The host's rules then keep a mark,
// and each table, view or function that arrives without a rule is closed, until an owner states the default either way.

import type { Schema } from "../schema/objects.ts";
import { contentOf, isShadow } from "../schema/shadow-tables.ts";
import { functionsOf, tableNameOf } from "../schema/stored-functions.ts";
import type * as ast from "../syntax/ast.ts";
import { amended, type Closure, type Rules } from "./rules.ts";
import { storedRulesOf } from "./stored-rules.ts";

type Kind = ast.Grant["on"];

const KINDS: readonly Kind[] = ["tables", "functions"];
const ENGINES_TABLE = /^(?:sqlite_|_cf_quire_)/;

/** The name under which the mark stands. */
function markOf(kind: Kind): string {
  return `_cf_quire_default_${kind}`;
}

function closureFor(kind: Kind): Closure {
  const reason =
    `It has no rule, and a restore or an upload has undone ALTER DEFAULT PRIVILEGES REVOKE ALL ON ${kind.toUpperCase()}. ` +
    "Run that again, or its GRANT form to leave new ones open.";
  return { reason, isForDefault: true };
}

export function withLostDefaults(rules: Rules, present: Schema, coming: Schema): Rules {
  const lost = [...storedRulesOf(present).closedByDefault].filter(
    (kind) => !storedRulesOf(coming).closedByDefault.has(kind),
  );
  return lost.reduce((result, kind) => amended(result, markOf(kind), { closed: closureFor(kind) }), rules);
}

export function withDefaultStated(rules: Rules, kind: Kind): Rules {
  return amended(rules, markOf(kind), { closed: undefined });
}

/**
 * Closes what has no rule in `schema` while a mark stands, if it `isNew` or was closed for this in the `earlier` rules.
 * Reopens it once it has a rule, or the mark has gone.
 */
export function closeByLostDefaults(
  rules: Rules,
  earlier: Rules,
  schema: Schema,
  isNew: (key: string) => boolean,
): Rules {
  const stored = storedRulesOf(schema);
  let result = rules;
  for (const kind of KINDS) {
    if (!rules.has(markOf(kind)) && !earlier.has(markOf(kind))) continue;
    if (stored.closedByDefault.has(kind)) result = withDefaultStated(result, kind);
    for (const [key, hostKey] of namesOf(schema, kind)) {
      const { permits, rowSecurity } = stored[kind].get(key) ?? {};
      const { closed, policy } = result.get(hostKey) ?? {};
      const staysOpen = !result.has(markOf(kind)) || permits !== undefined || rowSecurity || policy !== undefined;
      if (staysOpen && closed?.isForDefault) result = amended(result, hostKey, { closed: undefined });
      if (!staysOpen && !closed && (isNew(hostKey) || earlier.get(hostKey)?.closed?.isForDefault)) {
        result = amended(result, hostKey, { closed: closureFor(kind) });
      }
    }
  }
  return result;
}

/** Whether a schema has the table, view or function that a host's rules know by this name. */
export function hasName(schema: Schema, key: string): boolean {
  return schema.relations.has(key) || namesOf(schema, "functions").some(([, hostKey]) => hostKey === key);
}

/** Each folded name, and that of its entry in the host's rules. A full-text index goes by the rules of its table. */
function namesOf(schema: Schema, kind: Kind): [string, string][] {
  if (kind === "functions") return [...functionsOf(schema).keys()].map((key) => [key, tableNameOf(key)]);
  return [...schema.relations].flatMap(([key, relation]): [string, string][] => {
    const isIndex = relation.kind === "virtual table" && contentOf(relation);
    return isIndex || ENGINES_TABLE.test(key) || isShadow(schema, key) ? [] : [[key, key]];
  });
}
