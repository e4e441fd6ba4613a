// Written by `npm run generate`.
import sql0 from "./0000_create_timesheets.sql";
import sql1 from "./0001_add_totals_and_closed_projects.sql";
import sql2 from "./0002_start_projects_as_planned.sql";

export const migrations: readonly { name: string; sql: string }[] = [
  { name: "0000_create_timesheets", sql: sql0 },
  { name: "0001_add_totals_and_closed_projects", sql: sql1 },
  { name: "0002_start_projects_as_planned", sql: sql2 },
];
