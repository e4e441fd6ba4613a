import { type SpawnOptions, spawn } from "node:child_process";
import { once } from "node:events";
import { onTestFinished, vi } from "vitest";

export function launch(script: string[], env: Record<string, string | undefined> = {}) {
  return launchProgram(process.execPath, script, { env: { ...process.env, ...env } });
}

/** Runs a program in a process group of its own, which is killed when the test ends. */
export function launchProgram(program: string, words: string[], options: Pick<SpawnOptions, "cwd" | "env">) {
  const child = spawn(program, words, { ...options, detached: true });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (text) => {
      output += text;
    });
  }
  // The pipes close only when workerd, which shares them, has ended too.
  let closed = false;
  const ended = once(child, "close").then(([code]) => {
    closed = true;
    return { code, output };
  });
  const killGroup = (signal: NodeJS.Signals = "SIGKILL") => {
    if (!closed) process.kill(-(child.pid as number), signal);
    return ended;
  };
  onTestFinished(async () => {
    await killGroup();
  });
  const printed = (pattern: RegExp) =>
    vi.waitFor(
      () => {
        const match = pattern.exec(output);
        if (!match) throw new Error(`No ${pattern} in: ${output}`);
        return match;
      },
      { timeout: 50_000, interval: 5 },
    );
  return { child, ended, killGroup, printed, url: async () => (await printed(/http:\/\/127\.0\.0\.1:\d+(?=\s)/))[0] };
}
