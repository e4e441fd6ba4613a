import { type Browser, chromium } from "playwright-core";
import { afterAll, onTestFinished } from "vitest";
import { pathOf } from "../../support/tools.ts";

export const PATIENCE = { timeout: 20_000, interval: 20 };

/** Starts one Chromium for the tests of a file. Each device is a profile of its own in it, and lasts for one test. */
export function devicesForTests() {
  let browser: Browser | undefined;
  afterAll(() => browser?.close());
  return async () => {
    browser ??= await chromium.launch({ executablePath: pathOf("chromium"), args: ["--disable-quic"] });
    const device = await browser.newContext({ viewport: { width: 640, height: 640 } });
    onTestFinished(() => device.close());
    return device;
  };
}
