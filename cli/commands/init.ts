import { Command } from "commander";
import { writeProject } from "../init/write-project.ts";

/** `packageFolder` is where this package is installed. */
export function initCommand(packageFolder: string): Command {
  return new Command("init")
    .description("write a project of your own: a Drizzle schema, its migration, a Worker and a test")
    .argument("[folder]", "where to write it", ".")
    .action((folder: string) => {
      const written = writeProject(folder, packageFolder);
      const where = folder === "." ? "" : ` in ${folder}`;
      console.log(`${written.join("\n")}\n\nNext${where}:\n  npm install\n  npm test\n  npm run dev`);
    });
}
