import { Command } from "commander";
import { ServiceClient } from "../../client/index.ts";
import { clientOptions, databaseClient, onDatabase, type TokenFlag, withToken } from "../service/credentials.ts";
import { printJson } from "../service/printing.ts";

export function databasesCommand(): Command {
  const list = withToken(new Command("list"))
    .description("write the name of each database on a line")
    .argument("<server>", "the server, such as http://127.0.0.1:8787")
    .option("--json", "write each database's name, schema and creation time as a line of JSON")
    .action(async (url: string, flags: TokenFlag & { json?: boolean }) => {
      for await (const entry of new ServiceClient(clientOptions(url, flags)).databases()) {
        console.log(flags.json ? JSON.stringify(entry) : entry.name);
      }
    });
  const create = onDatabase(new Command("create"))
    .description("create a database, unless it exists")
    .option("--schema <name>", "one of the server's schemas")
    .action(async (url: string, flags: TokenFlag & { schema?: string }) => {
      printJson(await databaseClient(url, flags).create({ schema: flags.schema }));
    });
  const show = onDatabase(new Command("show"))
    .description("write a database's version, size and settings")
    .action(async (url: string, flags: TokenFlag) => printJson(await databaseClient(url, flags).facts()));
  const remove = onDatabase(new Command("delete"))
    .description("delete a database with its history and tokens")
    .option("--yes", "confirm it")
    .action(async (url: string, flags: TokenFlag & { yes?: boolean }) => {
      if (!flags.yes) throw new Error(`This deletes ${url} for good, history included. Add --yes to go on.`);
      await databaseClient(url, flags).delete();
    });
  return new Command("databases")
    .description("list, create, show and delete the databases of a server")
    .addCommand(list, { isDefault: true })
    .addCommand(create)
    .addCommand(show)
    .addCommand(remove);
}
