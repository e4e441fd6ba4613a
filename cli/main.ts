#!/usr/bin/env node
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { Command } from "commander";
import { serveCommand } from "./commands/serve.ts";
import { runCommand } from "./run-command.ts";

// Both paths start from this module's place in the built package, dist/cli/.
const manifest: { version: string } = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8"));
const workerScript = fileURLToPath(new URL("../server/worker.js", import.meta.url));

await runCommand(
  new Command("quire")
    .description("One real SQLite file for every tenant.")
    .version(manifest.version)
    .addCommand(serveCommand(workerScript)),
);
