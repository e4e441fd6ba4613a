// Runs the files of the guide's Expo app as they are printed, with stand-ins for what only a phone has.
import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { build } from "esbuild";
import { createElement, useEffect } from "react";
import { expect, test } from "vitest";
import { expoStandIn } from "../client/native/stand-ins.ts";
import { newScreen } from "../client/react/screen.ts";
import { cableTo } from "../client/replica/cable.ts";
import { scratchFolders } from "../support/scratch-folder.ts";
import { serviceForTests } from "../support/service.ts";
import { needs, pathOf } from "../support/tools.ts";
import { mint } from "../worker/access/callers.ts";
import { blocksOf } from "./examples.ts";

const PACKAGES = "React Native's packages (npm ci --prefix test/phone)";
const PATIENCE = { timeout: 20_000, interval: 10 };
const blocks = blocksOf("docs/guides/mobile-sync.md");
const service = serviceForTests();
const newFolder = scratchFolders();

async function loadApp(folder: string, standIns: object, env: object) {
  for (const { code } of blocks) {
    const name = /^\/\/ (\w+\.tsx?)\n/.exec(code)?.[1];
    if (name) writeFileSync(join(folder, name), code);
  }
  const options = { bundle: true, write: false, format: "cjs", jsx: "automatic", packages: "external" } as const;
  const { outputFiles } = await build({ ...options, entryPoints: [join(folder, "App.tsx")] });
  const require = createRequire(resolve("package.json"));
  const module = { exports: { default: undefined } };
  const load = (name: string) => standIns[name] ?? require(name);
  new Function("module", "require", "process", outputFiles[0].text)(module, load, { env });
  return module.exports.default;
}

test("the guide's Expo app shows a user's tasks, and sends an offline edit", needs(PACKAGES), async () => {
  const db = await service.create(/server\.sql\(`(.*?)`/s.exec(blocks.map(({ code }) => code).join())[1]);
  await service.rows(db, "INSERT INTO tasks(owner, title) VALUES ('user-1', 'Milk')");
  const { token } = await mint(service, db, { access: "write", claims: { sub: "user-1" } });
  const [cable, folder] = [await cableTo(service.url), newFolder()];

  const mounted = new Set<Record<string, never>>();
  const Leaf = (props) => {
    useEffect(() => {
      mounted.add(props);
      return () => void mounted.delete(props);
    });
    return null;
  };
  const Box = ({ children }) => children;
  const texts = () => [...mounted].flatMap(({ title, children }) => title ?? children ?? []).sort();
  const having = (name: string) => [...mounted].find((props) => name in props)[name] as (text?: string) => void;
  const listeners = new Set<(state: string) => void>();
  const addEventListener = (_type, listener) => listeners.add(listener) && { remove: () => listeners.delete(listener) };

  // StrictMode has the app open the file twice, and close the first connection.
  const connections = [0, 1].map(() => new DatabaseSync(join(folder, "phone.db")));
  const unopened = [];
  for (const each of connections)
    unopened.push({ ...(await expoStandIn(each, pathOf(PACKAGES))), closeSync: () => each.close() });
  const standIns = {
    "expo-sqlite": { openDatabaseSync: () => unopened.shift() },
    "react-native": {
      View: Box,
      ScrollView: Box,
      Text: Leaf,
      TextInput: Leaf,
      Button: Leaf,
      AppState: { addEventListener },
    },
  };
  const App = await loadApp(folder, standIns, { EXPO_PUBLIC_URL: cable.url + db, EXPO_PUBLIC_TOKEN: token });
  const show = newScreen();
  show(createElement(App));
  await expect.poll(texts, PATIENCE).toEqual(["Milk", "Online, 0 to send"]);

  cable.plug(false);
  having("onPress")();
  having("onChangeText")("Eggs");
  await expect.poll(() => [...mounted].some(({ value }) => value === "Eggs"), PATIENCE).toBe(true);
  having("onSubmitEditing")();
  await expect.poll(texts, PATIENCE).toEqual(["Eggs", "Offline, 2 to send", "✓ Milk"]);

  cable.plug(true);
  for (const listener of listeners) listener("active");
  await expect.poll(texts, PATIENCE).toEqual(["Eggs", "Online, 0 to send", "✓ Milk"]);
  expect(await service.rows(db, "SELECT title, done FROM tasks WHERE owner = 'user-1' ORDER BY 1")).toEqual([
    ["Eggs", 0],
    ["Milk", 1],
  ]);
  show(null);
  await expect.poll(() => connections.map(({ isOpen }) => isOpen), PATIENCE).toEqual([false, false]);
});
