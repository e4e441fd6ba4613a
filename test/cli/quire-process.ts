import { spawn } from "node:child_process";
import { once } from "node:events";
import { resolve } from "node:path";
import { text } from "node:stream/consumers";

export const QUIRE = resolve("dist/cli/main.js");

/** Runs the built command to its end. */
export async function runQuire(words: string[], { input = "", env = {} as Record<string, string> } = {}) {
  const child = spawn(process.execPath, [QUIRE, ...words], {
    env: { PATH: process.env.PATH, ...env },
    timeout: 50_000,
  });
  child.stdin.on("error", () => {}).end(input);
  const [stdout, stderr, [status]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "close")]);
  return { status, stdout, stderr };
}
