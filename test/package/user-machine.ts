// What a user has: the machine's own Node and npm, and nothing of this checkout's tools.
import { execFile } from "node:child_process";
import { cpSync, rmSync, symlinkSync } from "node:fs";
import { basename, delimiter, dirname, join, resolve } from "node:path";
import { promisify } from "node:util";

/** What `npm test` and vitest add, which would point an inner npm or Node back at this checkout. */
const INHERITED =
  /^(?:npm_(?!config_(?:registry|cache|userconfig)$)|NODE$|NODE_(?:ENV|OPTIONS|PATH)$|INIT_CWD$|VITEST)/;

/** Long enough for an empty npm cache on a busy machine. */
export const INSTALL_TIMEOUT = 900_000;

export const USER_ENV = {
  ...Object.fromEntries(
    Object.keys(process.env).map((name) => [name, INHERITED.test(name) ? undefined : process.env[name]]),
  ),
  PATH: (process.env.PATH ?? "")
    .split(delimiter)
    .filter((folder) => !folder.includes("node_modules"))
    .join(delimiter),
  npm_config_prefer_offline: "true",
  npm_config_audit: "false",
  npm_config_fund: "false",
  npm_config_update_notifier: "false",
  WRANGLER_SEND_METRICS: "false",
  WRANGLER_HIDE_BANNER: "true",
  CLOUDFLARE_CF_FETCH_ENABLED: "false",
  NO_COLOR: "1",
};

/** Runs a shell command in a folder and gives its output. A failure throws with all that it printed. */
export async function run(folder: string, command: string, env: Record<string, string> = {}) {
  try {
    const options = { cwd: folder, env: { ...USER_ENV, ...env }, timeout: INSTALL_TIMEOUT };
    return (await promisify(execFile)("bash", ["-c", command], options)).stdout;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`);
  }
}

/**
 * Commits the working tree to a new repository, and packs that. Packing in the checkout would rebuild the dist/ that
 * other tests are running.
 */
export async function publish(folder: string) {
  const repository = join(folder, "quiredb");
  const isSource = (path: string) =>
    basename(path) !== "node_modules" && !(dirname(path) === "." && /^(?:\.git|\.wrangler|data|dist)$/.test(path));
  cpSync(".", repository, { recursive: true, filter: isSource });
  const git = "git -c user.name=test -c user.email=test@example.com -c commit.gpgsign=false";
  await run(repository, `git init -q && git add -A && ${git} commit -qm Release && git clean -qfdX`);
  symlinkSync(resolve("node_modules"), join(repository, "node_modules"));
  const tarball = (await run(repository, "npm pack --silent --pack-destination ..")).trim();
  rmSync(join(repository, "node_modules"));
  return { tarball: join(folder, tarball), gitUrl: `git+file://${repository}` };
}
