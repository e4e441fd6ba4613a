import { expect, onTestFinished, test, vi } from "vitest";
import { LiveMode } from "../../../client/replica/live-mode.ts";

const BEAT = 30_000;

/** Live mode on a clock that the test moves, with sockets that say only what the test has them say. */
async function listen() {
  const sockets: Socket[] = [];
  class Socket extends EventTarget {
    readonly sent: string[] = [];
    readonly madeAt = Date.now();
    isClosed = false;

    constructor() {
      super();
      sockets.push(this);
    }

    send(text: string) {
      this.sent.push(text);
    }

    close() {
      this.isClosed = true;
    }

    tell(type: string, data?: string) {
      this.dispatchEvent(Object.assign(new Event(type), { data }));
    }
  }
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const sync = vi.fn(async () => undefined);
  const live = new LiveMode({ url: "http://127.0.0.1/db/x", sync }, { WebSocket: Socket });
  await vi.advanceTimersByTimeAsync(0);
  return { live, sockets, sync };
}

test("a socket that answers its pings stays, and one that falls silent is replaced", async () => {
  const { live, sockets, sync } = await listen();
  sockets[0].tell("open");
  for (let beat = 0; beat < 3; beat++) {
    await vi.advanceTimersByTimeAsync(BEAT);
    sockets[0].tell("message", "pong");
  }
  expect([sockets.length, sockets[0].sent, sync.mock.calls.length]).toEqual([1, ["ping", "ping", "ping"], 2]);
  await vi.advanceTimersByTimeAsync(2 * BEAT + 250);
  expect(sockets.map(({ isClosed }) => isClosed)).toEqual([true, false]);
  sockets[1].tell("open");
  expect(sync).toHaveBeenCalledTimes(3);
  live.stop();
  expect([sockets[1].isClosed, vi.getTimerCount()]).toEqual([true, 0]);
});

test("a socket that never opens is given up, after pauses that grow to a limit", async () => {
  const { sockets } = await listen();
  await vi.advanceTimersByTimeAsync(20 * BEAT);
  const pauses = sockets.slice(1).map(({ madeAt }, at) => madeAt - sockets[at].madeAt - BEAT);
  expect(pauses[0]).toBeLessThanOrEqual(250);
  expect(pauses.at(-1)).toBeGreaterThanOrEqual(15_000);
  expect(Math.max(...pauses)).toBeLessThanOrEqual(30_000);
});
