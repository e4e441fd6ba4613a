import { SqlError } from "../../errors.ts";
import { type CompileContext, MAIN } from "../../resolve/context.ts";
import { definitionOf } from "../../resolve/virtual-tables.ts";
import { faultOf } from "./alter/views-and-triggers.ts";

/** Tells the owner of a file that came from elsewhere which virtual tables cannot be used here, and what fails with them. */
export function unusableTableWarnings(context: CompileContext): string[] {
  const database = context.databases[MAIN];
  const byFault = new Map<string, string[]>();
  for (const table of database.schema.relations.values()) {
    try {
      if (table.kind === "virtual table") definitionOf(context, database, table);
    } catch (error) {
      if (!(error instanceof SqlError)) throw error;
      byFault.set(error.message, [...(byFault.get(error.message) ?? []), `"${table.name}"`]);
    }
  }
  if (byFault.size === 0) return [];
  const warnings = [...byFault].map(([fault, names]) => {
    const subject = names.length === 1 ? `table ${names[0]} keeps its` : `tables ${names.join(", ")} keep their`;
    return `The virtual ${subject} data, but cannot be read or written here (${fault}).`;
  });
  for (const trigger of database.schema.triggers.values()) {
    const fault = faultOf(context, MAIN, trigger, false);
    if (fault === undefined || !byFault.has(fault)) continue;
    const write = `${trigger.definition.event.toUpperCase()} on "${trigger.tableName}"`;
    warnings.push(
      `Each ${write} that can fire the trigger "${trigger.name}" fails (${fault}) until that trigger is dropped.`,
    );
  }
  return warnings;
}
