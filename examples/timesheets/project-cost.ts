import { and, desc, eq, lte, sql } from "drizzle-orm";
import type { EmbeddedDatabase } from "quiredb/drizzle";
import { employeeRates, employees, projects, timesheets } from "../../schema/timesheets.ts";

export interface EmployeeCost {
  readonly employee: string;
  readonly minutes: number;
  /** Booked before the employee's first rate, and so left out of `cents`. */
  readonly unpricedMinutes: number;
  readonly cents: number;
}

export interface ProjectCost {
  readonly project: string;
  readonly cents: number;
  readonly employees: readonly EmployeeCost[];
}

/** Prices each timesheet at the rate that its employee had on its day. */
export function projectCost(db: EmbeddedDatabase, projectId: number): ProjectCost | undefined {
  const project = db.select({ name: projects.name }).from(projects).where(eq(projects.id, projectId)).get();
  if (!project) return undefined;
  const rateOnDay = db
    .select({ hourlyCents: employeeRates.hourlyCents })
    .from(employeeRates)
    .where(and(eq(employeeRates.employeeId, timesheets.employeeId), lte(employeeRates.validFrom, timesheets.day)))
    .orderBy(desc(employeeRates.validFrom))
    .limit(1);
  const costs = db
    .select({
      employee: employees.name,
      minutes: sql<number>`sum(${timesheets.minutes})`,
      unpricedMinutes: sql<number>`total(${timesheets.minutes}) filter (where ${rateOnDay} is null)`,
      cents: sql<number>`round(total(${timesheets.minutes} * ${rateOnDay}) / 60)`,
    })
    .from(timesheets)
    .innerJoin(employees, eq(employees.id, timesheets.employeeId))
    .where(eq(timesheets.projectId, projectId))
    .groupBy(employees.id)
    .orderBy(employees.name)
    .all();
  return { project: project.name, cents: costs.reduce((sum, { cents }) => sum + cents, 0), employees: costs };
}
