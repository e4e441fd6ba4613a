import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

const onPath = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, "chromium"));

/** Undefined on a machine that has none. */
export const executablePath = process.env.CHROMIUM ?? onPath.find((path) => existsSync(path));
