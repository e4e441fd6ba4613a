import { relations, sql } from "drizzle-orm";
import { check, index, integer, primaryKey, sqliteTable, sqliteView, text } from "drizzle-orm/sqlite-core";

// Days are text such as 2026-03-31, which sorts in order of time. Money is in whole cents.

export const employees = sqliteTable("employees", {
  id: integer("id").primaryKey({ autoIncrement: true }),
  name: text("name").notNull(),
  email: text("email").unique(),
  active: integer("active", { mode: "boolean" }).notNull().default(true),
});

export const clients = sqliteTable("clients", {
  id: integer("id").primaryKey({ autoIncrement: true }),
  name: text("name").notNull(),
});

export const projects = sqliteTable(
  "projects",
  {
    id: integer("id").primaryKey({ autoIncrement: true }),
    clientId: integer("client_id")
      .notNull()
      .references(() => clients.id, { onDelete: "cascade" }),
    name: text("name").notNull(),
    /** The trigger `timesheets_need_open_project` refuses new time on a closed project. */
    status: text("status", { enum: ["planned", "active", "closed"] })
      .notNull()
      .default("planned"),
  },
  (table) => [index("projects_by_client").on(table.clientId)],
);

/** The time that one employee spent on one project on one day. */
export const timesheets = sqliteTable(
  "timesheets",
  {
    id: integer("id").primaryKey({ autoIncrement: true }),
    employeeId: integer("employee_id")
      .notNull()
      .references(() => employees.id, { onDelete: "cascade" }),
    projectId: integer("project_id")
      .notNull()
      .references(() => projects.id, { onDelete: "cascade" }),
    day: text("day").notNull(),
    minutes: integer("minutes").notNull(),
    note: text("note"),
  },
  (table) => [
    index("timesheets_by_project").on(table.projectId, table.day),
    index("timesheets_by_employee").on(table.employeeId, table.day),
    check("minutes_fit_a_day", sql`minutes BETWEEN 1 AND 1440`),
  ],
);

/** A rate holds from its first day until that of the employee's next rate. */
export const employeeRates = sqliteTable(
  "employee_rates",
  {
    employeeId: integer("employee_id")
      .notNull()
      .references(() => employees.id, { onDelete: "cascade" }),
    validFrom: text("valid_from").notNull(),
    hourlyCents: integer("hourly_cents").notNull(),
  },
  (table) => [primaryKey({ columns: [table.employeeId, table.validFrom] })],
);

/** Each project with the time booked on it. A custom migration makes this view. */
export const projectTotals = sqliteView("project_totals", {
  projectId: integer("project_id").notNull(),
  project: text("project").notNull(),
  client: text("client").notNull(),
  minutes: integer("minutes").notNull(),
}).existing();

export const employeeRelations = relations(employees, ({ many }) => ({
  timesheets: many(timesheets),
  rates: many(employeeRates),
}));

export const clientRelations = relations(clients, ({ many }) => ({ projects: many(projects) }));

export const projectRelations = relations(projects, ({ one, many }) => ({
  client: one(clients, { fields: [projects.clientId], references: [clients.id] }),
  timesheets: many(timesheets),
}));

export const timesheetRelations = relations(timesheets, ({ one }) => ({
  employee: one(employees, { fields: [timesheets.employeeId], references: [employees.id] }),
  project: one(projects, { fields: [timesheets.projectId], references: [projects.id] }),
}));

export const rateRelations = relations(employeeRates, ({ one }) => ({
  employee: one(employees, { fields: [employeeRates.employeeId], references: [employees.id] }),
}));
