// A page that does nothing but put `open` within a test's reach, and its Web Workers.
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { build } from "esbuild";
import { afterAll, beforeAll } from "vitest";

const PAGE = `
  import { SharedReplica } from "quiredb/tabs";
  globalThis.open = async ({ script = "/worker.js", token, ...options }) => {
    const worker = () => new Worker(script, { type: "module" });
    globalThis.replica = await SharedReplica.open({ name: "app", worker, token: () => token, retries: 0, ...options });
  };
  globalThis.failureOf = (promise) => promise.then(() => "none", ({ name, code, message }) => [name, code, message].join(" "));`;

// Once SQL has called mute(), a worker started with ?mute commits writes and loses their answers, like an owner that ends just between the two.
const WORKER = `
  import { serveReplica } from "quiredb/client";
  const { postMessage } = BroadcastChannel.prototype;
  let isMute = false;
  BroadcastChannel.prototype.postMessage = function (data) {
    if (!(isMute && data.message?.kind === "answer")) postMessage.call(this, data);
  };
  serveReplica({ setup: (db) => db.function("mute", () => Number((isMute = location.search === "?mute"))) });`;

export function siteForTests() {
  const site = { url: "" };
  const files = { "/": '<script type="module" src="page.js"></script>' };
  const server = createServer(({ url }, response) => {
    const file = files[url.split("?")[0]];
    response.writeHead(file ? 200 : 404, { "content-type": url === "/" ? "text/html" : "text/javascript" }).end(file);
  });
  beforeAll(async () => {
    for (const [path, contents] of Object.entries({ "/page.js": PAGE, "/worker.js": WORKER })) {
      const { outputFiles } = await build({ stdin: { contents, resolveDir: "." }, bundle: true, write: false });
      files[path] = outputFiles[0].text;
    }
    await once(server.listen(0, "127.0.0.1"), "listening");
    site.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  });
  afterAll(() => void server.close());
  return site;
}
