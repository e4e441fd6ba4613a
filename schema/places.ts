import { index, integer, primaryKey, real, sqliteTable, text } from "drizzle-orm/sqlite-core";

/** One row for each US zip code. Codes are text, which keeps their leading zeros. */
export const zipCodes = sqliteTable(
  "zip_codes",
  {
    zip: text("zip").primaryKey(),
    city: text("city").notNull(),
    /** The two-letter code. Military post offices have none. */
    state: text("state"),
    stateName: text("state_name"),
    county: text("county"),
    latitude: real("latitude").notNull(),
    longitude: real("longitude").notNull(),
  },
  (table) => [index("zip_codes_by_city").on(table.city, table.state, table.zip)],
);

/** The area codes that have a telephone exchange in a zip code's city. */
export const areaCodes = sqliteTable(
  "area_codes",
  {
    zip: text("zip")
      .notNull()
      .references(() => zipCodes.zip, { onDelete: "cascade" }),
    areaCode: text("area_code").notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.zip, table.areaCode] }),
    index("area_codes_by_code").on(table.areaCode, table.zip),
  ],
);

/** Each city of a state once, for search as you type. */
export const cities = sqliteTable(
  "cities",
  {
    city: text("city").notNull(),
    state: text("state").notNull(),
    zipCount: integer("zip_count").notNull(),
  },
  (table) => [primaryKey({ columns: [table.city, table.state] })],
);
