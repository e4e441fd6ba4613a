import type { BrowserContext, Page } from "playwright-core";
import { expect, test } from "vitest";
import { scratchFolders } from "../../support/scratch-folder.ts";
import { launch } from "../../support/server-process.ts";
import { ADMIN_KEY, serviceForTests } from "../../support/service.ts";
import { needs } from "../../support/tools.ts";
import { cableTo } from "../replica/cable.ts";
import { devicesForTests, PATIENCE } from "./devices.ts";

const service = serviceForTests();
const newFolder = scratchFolders();
const newDevice = devicesForTests();

async function openTab(device: BrowserContext, address: string) {
  const tab = await device.newPage();
  await tab.goto(address);
  return tab;
}

async function enter(tab: Page, label: string, text: string) {
  await tab.getByLabel(label).fill(text);
  await tab.getByLabel(label).press("Enter");
}

function shows(tab: Page, items: string[]) {
  const shown = async () =>
    (await tab.locator(".items li").allTextContents()).map((text) => text.replace(/[−+×]/g, ""));
  return expect.poll(shown, PATIENCE).toEqual(items);
}

test("the example shares a list between two tabs and two devices, offline too", needs("chromium"), async () => {
  const url = `${service.url}/db/lists`;
  const env = { QUIRE_ADMIN_KEY: ADMIN_KEY, TMPDIR: newFolder() };
  const example = launch(["examples/lists/start.js", "--url", url, "--port", "0"], env);
  const [, site, ann, bob] = await example.printed(/ann: (\S+)\/#(\S+)\nbob: \S+#(\S+)\n/);
  const cables = [await cableTo(site), await cableTo(service.url)];
  const unpluggable = `${cables[0].url}/#${ann.replace(encodeURIComponent(service.url), encodeURIComponent(cables[1].url))}`;
  const phone = await newDevice();
  const [first, laptop] = await Promise.all([
    openTab(phone, unpluggable),
    openTab(await newDevice(), `${site}/#${bob}`),
  ]);

  await enter(first, "New list", "Groceries");
  await enter(first, "New item", "Milk");
  const second = await openTab(phone, unpluggable);
  await shows(second, ["Milk1"]);
  await enter(second, "New item", "Eggs");
  await shows(first, ["Eggs1", "Milk1"]);
  await laptop.getByText("You have no lists yet.").waitFor();
  await enter(second, "A user's name", "bob");
  await shows(laptop, ["Eggs1", "Milk1"]);

  await second.evaluate("navigator.serviceWorker.ready.then(() => true)");
  for (const cable of cables) cable.plug(false);
  await second.getByLabel("More Milk").click();
  await laptop.getByLabel("More Milk").click();
  await shows(first, ["Eggs1", "Milk2"]);
  await first.close();
  await second.getByLabel("More Milk").click();
  await second.getByText("Offline, changes to send: 2").waitFor();
  await second.reload();
  await shows(second, ["Eggs1", "Milk3"]);
  await shows(laptop, ["Eggs1", "Milk2"]);

  for (const cable of cables) cable.plug(true);
  for (const tab of [second, laptop]) await shows(tab, ["Eggs1", "Milk4"]);
  await second.getByLabel("Remove bob").click();
  await laptop.getByText("You have no lists yet.").waitFor();
  expect(await service.rows("/db/lists", "SELECT sum(quantity) FROM items")).toEqual([[5]]);
});
