import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { expect, onTestFinished, test, vi } from "vitest";
import { scratchFolders } from "../../support/scratch-folder.ts";
import { needs } from "../../support/tools.ts";
import { QUIRE } from "../quire-process.ts";

const newFolder = scratchFolders();
const [CONTROL_C, CONTROL_D, UP] = ["\x03", "\x04", "\x1b[A"];

function startPrompt(folder: string, target = "data.db") {
  const env = { ...process.env, TERM: "xterm", QUIRE_HISTORY: join(folder, "history") };
  const command = `stty cols 200; exec "${process.execPath}" "${QUIRE}" ${target}`;
  const child = spawn("script", ["-qec", command, "/dev/null"], { cwd: folder, env });
  onTestFinished(() => void child.kill("SIGKILL"));
  let screen = "";
  child.stdout.setEncoding("utf8").on("data", (text) => {
    screen += text;
  });
  /** Presses keys, and waits until the screen shows `expected` after them. */
  const type = (keys: string, expected: RegExp) => {
    screen = "";
    child.stdin.write(keys);
    const shown = () => stripVTControlCharacters(screen).replaceAll("\r", "");
    return vi.waitFor(() => expect(shown()).toMatch(expected), { timeout: 20_000, interval: 10 });
  };
  return { type, ended: once(child, "close") };
}

test(
  "the prompt continues lines, completes names, obeys Ctrl-C and remembers",
  needs("util-linux's script"),
  async () => {
    const folder = newFolder();
    const { type, ended } = startPrompt(folder);
    await type("", /quire> $/);
    await type("CREATE TABLE invoices(\r", /\.\.\.> $/);
    await type("total); INSERT INTO invoices VALUES ('日本');\r", /\nquire> $/);
    await type("SELECT * FROM inv", /inv$/);
    await type("\t", /oices$/);
    await type(";\r", /│ total │\n├───────┤\n│ 日本 {2}│\n.*\nquire> $/);

    await type("DELETE FROM invoices\r", /\.\.\.> $/);
    await type(CONTROL_C, /\^C\n.*quire> $/);
    const endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n;";
    await type(`SELECT 'started' AS now; ${endless}\r`, /│ started │/);
    await type(CONTROL_C, /Runtime error: interrupted \(9\)\nquire> $/);
    await type(".mode list\r", /\nquire> $/);
    await type("SELECT count(*) + 40 FROM invoices;\r", /\n41\nquire> $/);
    await type(CONTROL_D, /\n/);
    await ended;
    expect(readFileSync(join(folder, "history"), "utf8")).toContain("SELECT * FROM invoices;\n");

    const again = startPrompt(folder);
    await again.type("", /quire> $/);
    await again.type(`${UP}\r`, /│ 41 +│/);
    await again.type(".quit\r", /quit/);
    expect(await again.ended).toEqual([0, null]);
  },
);

test("Ctrl-C ends the wait for a server that does not answer", needs("util-linux's script"), async () => {
  const silent = createServer().listen(0, "127.0.0.1");
  onTestFinished(() => void silent.close());
  await once(silent, "listening");
  const { type } = startPrompt(newFolder(), `http://127.0.0.1:${(silent.address() as { port: number }).port}/db/acme`);
  await type("", /quire> $/);
  await Promise.all([once(silent, "connection"), type("SELECT 1;\r", /1;/)]);
  await type(CONTROL_C, /interrupted.*\nquire> $/);
});
