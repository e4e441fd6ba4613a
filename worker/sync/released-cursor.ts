// Devices in the field hold cursors of release 0.1.0, and an upgrade of the server must not make them all load again.
import { sha256 } from "../../engine/bytes.ts";
import type { Connection } from "../../engine/host.ts";
import { findTable } from "../../engine/schema.ts";
import type { AnyCursor, Cursor, ReleasedStandpoint, Standpoint } from "./cursor.ts";
import type { DeviceView } from "./device-view.ts";

/** The cursor in today's form. What no longer holds of an old one is left out, and is then sent again. */
export function upgraded({ held, paging }: AnyCursor, device: DeviceView, connection: Connection): Cursor {
  const upgrade = (point: Standpoint | ReleasedStandpoint): Standpoint | null =>
    "rights" in point ? standpointFor(point, device, connection) : point;
  const goal = paging && upgrade(paging.goal);
  return { held: held && upgrade(held), paging: paging && goal && { ...paging, goal } };
}

function standpointFor(old: ReleasedStandpoint, device: DeviceView, connection: Connection): Standpoint | null {
  const { view, schema, standpoint } = device;
  const whole = connection.schema();
  const { policies = [], tables, closed = [] } = connection.rights ?? {};
  const unreadable = [...policies].filter(([name]) => findTable(whole, name) && !view.table(name));
  const rights = sha256(JSON.stringify([[...policies], tables && [...tables], unreadable, schema.claims, ...closed]));
  // That release knew of no rules in the schema, so any that are there came later.
  if (rights !== old.rights || (connection.rights && whole.ownObjects.length > 0)) return null;
  const sent = new Set(schema.claims.map(([name]) => name));
  const readsPassingClaims = standpoint.claims.some(([name, value]) => value !== null && !sent.has(name));
  // The cursor does not say at what time, or under which renewal of the token, the device last pulled.
  const known = view.tables.filter(({ policy }) => !policy || !(policy.readsClock || readsPassingClaims));
  return {
    ...standpoint,
    version: old.version,
    tables: known.map(({ digest }) => digest).join(""),
    schema: sha256(view.ids.digest + JSON.stringify(schema)) === old.schema ? standpoint.schema : "",
    subsets: [],
  };
}
