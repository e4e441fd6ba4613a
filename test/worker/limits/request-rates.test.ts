import { expect, test } from "vitest";
import { RequestRates } from "../../../worker/access/request-rates.ts";
import { DEFAULT_LIMITS } from "../../../worker/limits/limits.ts";

const ratesOf = (rate: number) => new RequestRates({ ...DEFAULT_LIMITS, maxTokenRequestsPerMinute: rate });

function admits(rates: RequestRates, identity: string, now: number) {
  try {
    rates.admit({ level: "read", identity }, now);
    return true;
  } catch (error) {
    return error.explanation.headers["retry-after"];
  }
}

test("requests come back evenly, up to a minute's worth, and Retry-After says when", () => {
  const rates = ratesOf(2);
  const at = (...seconds: number[]) => seconds.map((second) => admits(rates, "a", second * 1000));
  expect(at(0, 0, 0, 15, 30, 30)).toEqual([true, true, "30", "15", true, "30"]);
  expect(at(1000, 1000, 1000)).toEqual([true, true, "30"]);
});

test("by default a token may send 10,000 requests a second for as long as it likes", () => {
  const rates = new RequestRates(DEFAULT_LIMITS);
  let admitted = 0;
  for (let count = 0; count < 3_000_000; count++) if (admits(rates, "a", Math.floor(count / 10)) === true) admitted++;
  expect(admitted).toBe(3_000_000);
});

test("among many callers, a busy one is remembered and an idle one is forgotten", () => {
  const rates = ratesOf(1);
  for (const identity of ["busy", "idle"]) admits(rates, identity, 0);
  for (let count = 0; count < 20_000; count++) {
    admits(rates, `other ${count}`, 0);
    if (count % 1000 === 0) expect(admits(rates, "busy", 0)).toBe("60");
  }
  expect(admits(rates, "idle", 0)).toBe(true);
});
