import { ModuleSet } from "../functions/registry.ts";
import { RTREE_FUNCTIONS } from "../rtree/functions.ts";
import { RTREE_MODULES } from "../rtree/module.ts";

/** The modules of virtual tables, and the SQL functions that come with them. Only this file knows them by name. */
export const MODULES: ModuleSet = new ModuleSet([...RTREE_MODULES], [...RTREE_FUNCTIONS]);
