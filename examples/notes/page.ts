import type { Command, Note, Update } from "./messages.ts";

const worker: Worker = new Worker("replica-worker.js", { type: "module" });
const send = (command: Command): void => worker.postMessage(command);
const find = <Found extends Element>(selector: string): Found => document.querySelector(selector) as Found;

function itemFor({ id, title }: Note): HTMLLIElement {
  const input = Object.assign(document.createElement("input"), { value: title, ariaLabel: "Title" });
  const button = Object.assign(document.createElement("button"), { textContent: "Delete" });
  input.addEventListener("change", () => send({ kind: "rename", id, title: input.value }));
  button.addEventListener("click", () => send({ kind: "remove", id }));
  const item = document.createElement("li");
  item.append(input, button);
  return item;
}

worker.addEventListener("message", ({ data: update }: MessageEvent<Update>) => {
  if (update.kind === "notes") find("ul").replaceChildren(...update.notes.map(itemFor));
  else find(`[role=${update.kind}]`).textContent = update.text;
});

find("form").addEventListener("submit", (event) => {
  event.preventDefault();
  const input = find<HTMLInputElement>("form input");
  send({ kind: "add", title: input.value });
  input.value = "";
});

// The fragment of an address is never sent to a server. A real app gets its token by signing in.
const settings: URLSearchParams = new URLSearchParams(location.hash.slice(1));
const [url, token] = [settings.get("url"), settings.get("token")];
if (url && token) send({ kind: "open", url, token });
else find("[role=status]").textContent = "Add #url=DATABASE&token=TOKEN to the address, and reload.";
navigator.serviceWorker.register("offline.js");
