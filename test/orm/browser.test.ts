import { context } from "esbuild";
import { chromium } from "playwright-core";
import { expect, onTestFinished, test } from "vitest";
import { ADMIN_KEY, serviceForTests } from "../support/service.ts";
import { needs, pathOf } from "../support/tools.ts";
import { LIBRARY } from "./drivers.ts";

const service = serviceForTests();

test("both drivers run in Chromium, the remote one from another origin", needs("chromium"), async () => {
  const build = await context({
    entryPoints: ["test/orm/browser-page.ts"],
    bundle: true,
    format: "esm",
    outdir: "page",
    write: false,
  });
  onTestFinished(() => build.dispose());
  const { port } = await build.serve({ host: "127.0.0.1", port: 0 });
  const browser = await chromium.launch({ executablePath: pathOf("chromium"), args: ["--disable-quic"] });
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto(`http://127.0.0.1:${port}/`);
  const given = JSON.stringify([LIBRARY, service.url + (await service.create(LIBRARY)), ADMIN_KEY]);
  const results = await page.evaluate(`import("/browser-page.js").then(({ run }) => run(...${given}))`);
  const expected = { huge: 2n ** 63n - 1n, document: { list: [1] }, bytes: [0, 255], books: [{ inPrint: false }] };
  expect(results).toEqual([expected, expected]);
});
