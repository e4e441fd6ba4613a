import { SharedReplica } from "quiredb/tabs";
import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { App } from "./app.tsx";

async function open(): Promise<{ replica: SharedReplica; user: string }> {
  // The fragment of an address is never sent to a server. A real app gets these by signing in.
  const { url, user, token } = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  if (!url || !user || !token) throw new Error("Open one of the addresses that start.js prints.");
  const replica = await SharedReplica.open({
    url,
    token,
    name: encodeURIComponent(`${user} ${url}`),
    worker: () => new Worker("replica-worker.js", { type: "module" }),
    // Two people who each add one get two more, whichever of them was offline.
    counters: { items: ["quantity"] },
  });
  replica.live();
  return { replica, user };
}

const root = createRoot(document.getElementById("app") as HTMLElement);
open().then(
  (props) =>
    root.render(
      <StrictMode>
        <App {...props} />
      </StrictMode>,
    ),
  (error: Error) => root.render(<p role="alert">{error.message}</p>),
);
addEventListener("hashchange", () => location.reload());
navigator.serviceWorker.register("offline.js");
