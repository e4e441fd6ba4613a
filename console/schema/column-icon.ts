import { Binary, Hash, KeyRound, Link2, type LucideIcon, Type } from "lucide-preact";
import type { Relation } from "./load-schema.ts";

/** Shows a column's part in a key, or else the kind of its values. */
export function columnIcon({ columns, table }: Relation, position: number): LucideIcon {
  const { primaryKeyPosition, affinity } = columns[position];
  if (primaryKeyPosition) return KeyRound;
  if (table?.foreignKeys.some((key) => key.columns.includes(position))) return Link2;
  return affinity === "text" ? Type : affinity === "blob" ? Binary : Hash;
}
