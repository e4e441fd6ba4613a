import type { SchemaHost, SchemaStatement } from "../../connection/schema-host.ts";
import { STEPS } from "../../meter.ts";
import { alterTable } from "./alter/index.ts";
import { analyze } from "./analyze.ts";
import { createIndex } from "./create-index.ts";
import { createTable } from "./create-table.ts";
import { createTableAs } from "./create-table-as.ts";
import { createTrigger } from "./create-trigger.ts";
import { createView } from "./create-view.ts";
import { createVirtualTable } from "./create-virtual-table.ts";
import { drop } from "./drop.ts";
import { followRules } from "./follow-rules.ts";
import { createFunction, dropFunctions } from "./functions.ts";
import { reindex } from "./reindex.ts";
import { changeRules } from "./rules.ts";
import { createSearchIndex } from "./search/create.ts";
import { keepingSearchIndexes } from "./search/follow.ts";

/** Checks and carries out one statement that changes a schema. It writes nothing if there is nothing to do. */
export function runSchemaCommand(statement: SchemaStatement, host: SchemaHost): void {
  host.session.spend(STEPS.schemaCommand);
  const before = host.context();
  keepingSearchIndexes(statement, host, () => carryOut(statement, host));
  followRules(statement, before, host);
}

function carryOut(statement: SchemaStatement, host: SchemaHost): void {
  switch (statement.kind) {
    case "createTable":
      createTable(statement, host);
      break;
    case "createTableAs":
      createTableAs(statement, host);
      break;
    case "createVirtualTable":
      createVirtualTable(statement, host);
      break;
    case "createView":
      createView(statement, host);
      break;
    case "createIndex":
      if (statement.using === undefined) createIndex(statement, host);
      else createSearchIndex(statement, statement.using, host);
      break;
    case "createTrigger":
      createTrigger(statement, host);
      break;
    case "drop":
      drop(statement, host);
      break;
    case "alterTable":
      alterTable(statement, host);
      break;
    case "analyze":
      analyze(statement, host);
      break;
    case "reindex":
      reindex(statement, host);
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
