// Real PostgreSQL, as the oracle for policies and grants. It listens only on a socket in a folder of its own.
import { spawnSync } from "node:child_process";
import { chownSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { pathOf } from "./tools.ts";

const NOBODY = 65534;

/** Makes a throwaway cluster, runs the statements, and returns a line for each row that they select. */
export function runInPostgres(statements: readonly string[]): string[] {
  const postgres = realpathSync(pathOf("postgres") ?? "postgres");
  const folder = mkdtempSync(join(tmpdir(), "quire-postgres-"));
  // PostgreSQL refuses to run as root.
  const user = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
  const run = (program: string, words: string[], input = ""): string => {
    const options = {
      ...user,
      input,
      cwd: folder,
      encoding: "utf8",
      maxBuffer: 2 ** 28,
      env: { LC_ALL: "C" },
    } as const;
    const { status, stdout, stderr, error } = spawnSync(program, words, options);
    if (status !== 0) throw new Error(`${program} failed: ${error ?? stderr.slice(0, 2000)}`);
    return stdout;
  };
  const tool = (name: string): string => join(dirname(postgres), name);
  try {
    if (user.uid) chownSync(folder, NOBODY, NOBODY);
    run(tool("initdb"), ["--no-sync", "--auth=trust", "--username=owner", "-D", "data"]);
    const settings = `-F -k ${folder} -c listen_addresses= -c log_min_messages=fatal`;
    run(tool("pg_ctl"), ["start", "--wait", "-D", "data", "-l", "log", "-o", settings]);
    try {
      const words = ["-X", "-qAt", "-v", "ON_ERROR_STOP=1", "-h", folder, "-U", "owner", "postgres"];
      return run(tool("psql"), words, `${statements.join(";\n")};`)
        .split("\n")
        .slice(0, -1);
    } finally {
      run(tool("pg_ctl"), ["stop", "--wait", "--mode=immediate", "-D", "data"]);
    }
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
