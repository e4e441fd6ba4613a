// The built package goes through React Native's Babel preset, and runs on Hermes, React Native's JavaScript engine.
import { spawn } from "node:child_process";
import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { DatabaseSync } from "node:sqlite";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { expect, onTestFinished, test } from "vitest";
import { scratchFolders } from "../../support/scratch-folder.ts";
import { serviceForTests } from "../../support/service.ts";
import { needs, pathOf } from "../../support/tools.ts";
import { mint } from "../../worker/access/callers.ts";
import { opStandIn } from "./stand-ins.ts";

const service = serviceForTests("worker/main.ts");
const newFolder = scratchFolders();
const HERMES = "Hermes (npm ci --prefix test/phone)";

async function bundle(entry: string, options: object) {
  const { outputFiles } = await build({
    entryPoints: [entry],
    bundle: true,
    write: false,
    logLevel: "error",
    ...options,
  });
  return outputFiles[0].text;
}

/** The Hermes that npm has is older than a phone's and lacks classes, so it needs the preset's profile `default`. */
function throughPreset(code: string, profile?: "default"): string {
  const load = createRequire(join(import.meta.dirname, "../../phone/package.json"));
  const presets = [
    [load("@react-native/babel-preset"), { enableBabelRuntime: false, unstable_transformProfile: profile }],
  ];
  return load("@babel/core").transformSync(code, { presets, filename: "app.js", configFile: false, compact: false })
    .code;
}

/** Runs a program, answers its calls of `ask` from `host`, and returns what it passes to `finish`. */
async function runOnHermes(code: string, host: Record<string, (...args) => unknown>) {
  const path = join(newFolder(), "app.js");
  writeFileSync(path, code);
  const hermes = spawn(pathOf(HERMES) as string, [path]);
  onTestFinished(() => void hermes.kill());
  const other: string[] = [];
  hermes.stderr.on("data", (text) => other.push(`${text}`));
  for await (const line of createInterface(hermes.stdout)) {
    if (!line.startsWith("ask ")) {
      other.push(line);
      continue;
    }
    const [name, ...args] = JSON.parse(line.slice(4), (_name, each) =>
      each?.bytes ? Uint8Array.from(each.bytes) : each,
    );
    if (name === "finish") return args[0];
    const answer = await (async () => ({ value: await host[name](...args) }))().catch((error) => ({
      error: { ...error, message: error.message },
    }));
    const reply = JSON.stringify(answer, (_name, each) =>
      each instanceof ArrayBuffer ? { bytes: [...new Uint8Array(each)] } : each,
    );
    hermes.stdin.write(`exec void (globalThis.reply = ${JSON.stringify(reply)})\ncontinue\n`);
  }
  throw new Error(`Hermes stopped early: ${other.slice(-12).join("\n")}`);
}

test("quiredb/native has none of the engine, needs no other package, and is under 40 KiB gzipped", async () => {
  const code = await bundle("quiredb/native", { format: "esm", treeShaking: false, packages: "bundle", minify: true });
  const { metafile } = await build({
    entryPoints: ["client/native/index.ts"],
    bundle: true,
    write: false,
    metafile: true,
  });
  expect(Object.keys(metafile.inputs).filter((path) => path.startsWith("engine/"))).toEqual([]);
  expect(gzipSync(code).length).toBeLessThan(40 * 1024);
});

test(
  "on Hermes, a first sync, an offline edit, a restart and a push work, and so does the HTTP client",
  needs(HERMES),
  async () => {
    const db = await service.create(`CREATE TABLE items(id TEXT PRIMARY KEY, title, quantity DEFAULT 1, photo,
    owner DEFAULT (auth('sub'))); INSERT INTO items(id, title) VALUES ('a', 'Milk')`);
    const { token } = await mint(service, db, { access: "owner", claims: { sub: "zoë" } });
    let isOnline = true;
    const code = throughPreset(await bundle(join(import.meta.dirname, "hermes-app.js"), { format: "iife" }), "default");
    const report = await runOnHermes(code, {
      ...opStandIn(new DatabaseSync(":memory:")),
      start: () => ({ url: service.url + db, token }),
      setOnline(isOn) {
        isOnline = isOn;
      },
      async fetch(url, init) {
        if (!isOnline || !url.startsWith(service.url)) throw new Error("Network request failed");
        const response = await fetch(url, init);
        return { status: response.status, text: await response.text() };
      },
    });
    const milk = (quantity: number) => ({ title: "Milk", quantity });
    const rows = [
      ["Milk", 13, null, ""],
      ["Thé", 1, "zoë", "00FF"],
    ];
    expect(report.failure).toBeUndefined();
    expect(report).toMatchObject({
      engine: "0.12.0",
      shown: [[milk(1)], [milk(3), { title: "Thé", quantity: 1 }]],
      offline: ["no_answer", 1],
      result: { pushed: 1, refused: [] },
      imported: { table: "sheet", rows: 1 },
      onServer: rows,
      onDevice: rows,
    });
  },
);

test("quiredb/native and the Drizzle adapter build with the preset as it comes", needs(HERMES), async () => {
  for (const entry of ["quiredb/native", "quiredb/drizzle"]) {
    const code = await bundle(entry, { format: "esm", treeShaking: false, external: ["drizzle-orm"] });
    expect(throughPreset(code)).toMatch(/exports\.(?:Replica|drizzle) =/);
  }
});
