// Written by `npm run generate`.
import sql0 from "./0000_create_notes.sql";
import sql1 from "./0001_keep_users_apart.sql";

export const migrations: readonly { name: string; sql: string }[] = [
  { name: "0000_create_notes", sql: sql0 },
  { name: "0001_keep_users_apart", sql: sql1 },
];
