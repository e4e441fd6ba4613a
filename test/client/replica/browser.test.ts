import { context } from "esbuild";
import { chromium, type Page } from "playwright-core";
import { expect, onTestFinished, test } from "vitest";
import { scratchFolders } from "../../support/scratch-folder.ts";
import { serviceForTests } from "../../support/service.ts";
import { needs, pathOf } from "../../support/tools.ts";
import { mint, succeed } from "../../worker/access/callers.ts";
import { cableTo } from "./cable.ts";

const service = serviceForTests("worker/main.ts");
const newFolder = scratchFolders();
const PATIENCE = { timeout: 20_000 };

async function serveExample() {
  const entryPoints = ["page", "replica-worker", "offline"].map((name) => `examples/notes/${name}.ts`);
  const build = await context({ entryPoints, bundle: true, outdir: "examples/notes", write: false });
  onTestFinished(() => build.dispose());
  return `http://127.0.0.1:${(await build.serve({ servedir: "examples/notes", host: "127.0.0.1", port: 0 })).port}`;
}

/** A browser with a profile of its own. */
async function newDevice(address: string) {
  const browser = await chromium.launchPersistentContext(newFolder(), {
    executablePath: pathOf("chromium"),
    args: ["--disable-quic"],
  });
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto(address);
  return page;
}

function shows(page: Page, titles: string[]) {
  const shown = () => page.getByLabel("Title").evaluateAll((inputs) => inputs.map((input) => input.value));
  return expect.poll(shown, PATIENCE).toEqual(titles);
}

test(
  "in Chromium, an offline edit outlasts a reload and its tab, and reaches a second device",
  needs("chromium"),
  async () => {
    const db = "/db/browser";
    await succeed(service, "PUT", db, { schema: "notes" });
    await succeed(service, "PUT", `${db}/policies/notes`, { using: "user_id = auth('sub')" });
    await service.rows(db, "INSERT INTO notes(user_id, title) VALUES ('ann', 'Milk'), ('bob', 'Hidden')");
    const { token } = await mint(service, db, { access: "write", claims: { sub: "ann" } });
    const example = await serveExample();
    const cables = [await cableTo(example), await cableTo(service.url)];
    const phone = await newDevice(`${cables[0].url}/#url=${cables[1].url}${db}&token=${token}`);
    const laptop = await newDevice(`${example}/#url=${service.url}${db}&token=${token}`);
    await shows(phone, ["Milk"]);
    await phone.evaluate("navigator.serviceWorker.ready.then(() => true)");

    for (const cable of cables) cable.plug(false);
    await phone.getByLabel("Title").fill("Oat milk");
    await phone.getByLabel("Title").press("Enter");
    await phone.getByText("Changes to send: 1").waitFor();
    await phone.reload();
    await shows(phone, ["Oat milk"]);
    await shows(laptop, ["Milk"]);

    const tab = await phone.context().newPage();
    await tab.goto(phone.url());
    const waiting = () => tab.evaluate("navigator.locks.query().then(({ pending }) => pending.length)");
    await expect.poll(waiting, PATIENCE).toBe(1);
    await shows(tab, []);
    await phone.close();
    await shows(tab, ["Oat milk"]);

    for (const cable of cables) cable.plug(true);
    await shows(laptop, ["Oat milk"]);
    await laptop.getByText("Delete").click();
    await shows(tab, []);
  },
);
