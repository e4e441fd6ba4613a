import type { SchemaHost, SchemaStatement } from "../../connection/schema-host.ts";
import { STEPS } from "../../meter.ts";
import type { Work } from "../../pause.ts";
import { alterTablePaced } from "./alter/index.ts";
import { analyzePaced } from "./analyze.ts";
import { createIndexPaced } from "./create-index.ts";
import { createTable } from "./create-table.ts";
import { createTableAsPaced } from "./create-table-as.ts";
import { createTrigger } from "./create-trigger.ts";
import { createView } from "./create-view.ts";
import { createVirtualTable } from "./create-virtual-table.ts";
import { dropPaced } from "./drop.ts";
import { followRules } from "./follow-rules.ts";
import { createFunction, dropFunctions } from "./functions.ts";
import { reindexPaced } from "./reindex.ts";
import { changeRules } from "./rules.ts";
import { createSearchIndex } from "./search/create.ts";
import { keepingSearchIndexesPaced } from "./search/follow.ts";

/** Checks and carries out one statement that changes a schema. It writes nothing if there is nothing to do. */
export function* runSchemaCommandPaced(statement: SchemaStatement, host: SchemaHost): Work {
  host.session.spend(STEPS.schemaCommand);
  const before = host.context();
  yield* keepingSearchIndexesPaced(statement, host, carryOut(statement, host));
  followRules(statement, before, host);
}

function* carryOut(statement: SchemaStatement, host: SchemaHost): Work {
  switch (statement.kind) {
    case "createTable":
      createTable(statement, host);
      break;
    case "createTableAs":
      yield* createTableAsPaced(statement, host);
      break;
    case "createVirtualTable":
      createVirtualTable(statement, host);
      break;
    case "createView":
      createView(statement, host);
      break;
    case "createIndex":
      if (statement.using === undefined) yield* createIndexPaced(statement, host);
      else createSearchIndex(statement, statement.using, host);
      break;
    case "createTrigger":
      createTrigger(statement, host);
      break;
    case "drop":
      yield* dropPaced(statement, host);
      break;
    case "alterTable":
      yield* alterTablePaced(statement, host);
      break;
    case "analyze":
      yield* analyzePaced(statement, host);
      break;
    case "reindex":
      yield* reindexPaced(statement, host);
      break;
    case "createFunction":
      createFunction(statement, host);
      break;
    case "dropFunction":
      dropFunctions(statement, host);
      break;
    default:
      changeRules(statement, host);
  }
}
