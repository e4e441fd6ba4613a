// A service worker that keeps the app's own files, so that the page loads with no network.

/** TypeScript cannot have a service worker's types beside those of a page. */
interface WorkerEvent extends Event {
  readonly request: Request;
  waitUntil(work: Promise<unknown>): void;
  respondWith(response: Promise<Response>): void;
}

const FILES = ["./", "style.css", "page.js", "replica-worker.js"];

addEventListener("install", (event) => {
  (event as WorkerEvent).waitUntil(caches.open("lists").then((cache) => cache.addAll(FILES)));
});

addEventListener("fetch", (event) => {
  const { request } = event as WorkerEvent;
  if (new URL(request.url).origin !== location.origin) return;
  (event as WorkerEvent).respondWith(
    fetch(request).catch(async () => (await caches.match(request)) ?? Response.error()),
  );
});
