// Runs drizzle-kit on each file of schema/, and lists each schema's migrations in a module that the Worker imports.
// Arguments go to drizzle-kit: `npm run generate -- --name add_time_zones`.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename } from "node:path";

interface Journal {
  readonly entries: readonly { readonly idx: number; readonly tag: string }[];
}

function migrationList({ entries }: Journal): string {
  return [
    "// Written by `npm run generate`.",
    ...entries.map(({ idx, tag }) => `import sql${idx} from "./${tag}.sql";`),
    "",
    "export const migrations: readonly { name: string; sql: string }[] = [",
    ...entries.map(({ idx, tag }) => `  { name: "${tag}", sql: sql${idx} },`),
    "];",
    "",
  ].join("\n");
}

for (const file of readdirSync("schema")) {
  const folder = `migrations/${basename(file, ".ts")}`;
  const options = ["--dialect=sqlite", `--schema=schema/${file}`, `--out=${folder}`, ...process.argv.slice(2)];
  execFileSync(process.execPath, ["node_modules/drizzle-kit/bin.cjs", "generate", ...options], { stdio: "inherit" });
  const journal: Journal = JSON.parse(readFileSync(`${folder}/meta/_journal.json`, "utf8"));
  writeFileSync(`${folder}/index.ts`, migrationList(journal));
}
