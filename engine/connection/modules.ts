import { SEARCH_FUNCTIONS } from "../fts5/functions.ts";
import { FTS5 } from "../fts5/module.ts";
import { FTS5_VOCABULARY } from "../fts5/vocabulary.ts";
import { ModuleSet } from "../functions/registry.ts";
import { RTREE_FUNCTIONS } from "../rtree/functions.ts";
import { RTREE_MODULES } from "../rtree/module.ts";

/** The modules of virtual tables, and the SQL functions that come with them. Only this file knows them by name. */
export const MODULES: ModuleSet = new ModuleSet(
  [FTS5, FTS5_VOCABULARY, ...RTREE_MODULES],
  [...SEARCH_FUNCTIONS, ...RTREE_FUNCTIONS],
);
