// Written by `npm run generate`.
import sql0 from "./0000_create_notes.sql";

export const migrations: readonly { name: string; sql: string }[] = [
  { name: "0000_create_notes", sql: sql0 },
];
