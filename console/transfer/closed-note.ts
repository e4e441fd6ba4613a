import type { DatabaseFacts } from "../../client/index.ts";

/** What to add to the news of a restore or an upload that has left tables closed. */
export function closedNote(closed: DatabaseFacts["closed"] = []): string {
  return closed.map(({ table, reason, hint }) => ` "${table}" is closed. ${reason} ${hint}`).join("");
}
