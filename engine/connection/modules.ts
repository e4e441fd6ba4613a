import { ModuleSet } from "../functions/registry.ts";

/** The modules of virtual tables, and the SQL functions that come with them. Only this file knows them by name. */
export const MODULES: ModuleSet = new ModuleSet([], []);
