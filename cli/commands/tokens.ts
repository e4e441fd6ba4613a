import { Command, InvalidArgumentError, Option } from "commander";
import type { TokenRequest } from "../../client/index.ts";
import { databaseClient, onDatabase, type TokenFlag } from "../service/credentials.ts";
import { printJson } from "../service/printing.ts";

const SECONDS_PER_UNIT: Readonly<Record<string, number>> = { "": 1, s: 1, m: 60, h: 3600, d: 86_400 };

export function tokensCommand(): Command {
  const create = onDatabase(new Command("create"))
    .description("write a new token")
    .addOption(new Option("--access <level>", "what it may do").choices(["read", "write", "owner"]).default("read"))
    .option("--tables <names>", "the only tables that it reaches, with commas between", (names) =>
      names.split(",").map((name) => name.trim()),
    )
    .option("--claims <json>", "an object that policies read with auth('name')", parseClaims)
    .option("--expires-in <time>", "its lifetime in seconds, or such as 15m, 12h or 30d", parseSeconds)
    .option("--json", "write its id and expiry too")
    .action(async (url: string, flags: TokenFlag & TokenRequest & { json?: boolean }) => {
      const { access, tables, claims, expiresIn } = flags;
      const issued = await databaseClient(url, flags).createToken({ access, tables, claims, expiresIn });
      if (flags.json) printJson(issued);
      else console.log(issued.token);
    });
  const revoke = onDatabase(new Command("revoke"))
    .description("revoke one token, or all")
    .argument("[id]", "the id that `tokens create --json` wrote")
    .option("--all", "revoke every token of the database")
    .action(async (url: string, id: string | undefined, flags: TokenFlag & { all?: boolean }) => {
      if (Boolean(id) === Boolean(flags.all)) throw new Error("Give either a token's id or --all.");
      const response = await databaseClient(url, flags).request(
        "DELETE",
        id ? `/tokens/${encodeURIComponent(id)}` : "/tokens",
      );
      printJson(await response.json());
    });
  return new Command("tokens")
    .description("create and revoke a database's tokens")
    .addCommand(create, { isDefault: true })
    .addCommand(revoke);
}

function parseClaims(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new InvalidArgumentError('It must be JSON, such as {"user": 7}.');
  }
}

function parseSeconds(text: string): number {
  const match = /^(\d+)([smhd]?)$/.exec(text);
  if (match === null) throw new InvalidArgumentError("It must be a whole number, alone or before s, m, h or d.");
  return Number(match[1]) * SECONDS_PER_UNIT[match[2]];
}
