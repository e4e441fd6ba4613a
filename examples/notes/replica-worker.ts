// The replica runs here, since a browser gives synchronous files only to a dedicated Web Worker.
import { opfsStore, Replica } from "quiredb/client";
import type { Command, Note, Update } from "./messages.ts";

const STATUS_MILLISECONDS = 250;

const tell = (update: Update): void => postMessage(update);
let opened: Promise<Replica> | undefined;

async function open(url: string, token: string): Promise<Replica> {
  const replica = await Replica.open({
    url,
    token,
    store: await opfsStore(`${encodeURIComponent(url)}.db`),
    onRefused: ({ id, message, changes }) => {
      tell({ kind: "alert", text: `Not saved: ${JSON.stringify(changes.map(({ values }) => values))}. ${message}` });
      replica.dismiss(id);
    },
  });
  replica.subscribe<Note>("SELECT id, title FROM notes ORDER BY created_at, id", (notes) =>
    tell({ kind: "notes", notes }),
  );
  replica.live({ onError: (error) => console.warn(error) });
  setInterval(() => tell({ kind: "status", text: `Changes to send: ${replica.pending}` }), STATUS_MILLISECONDS);
  return replica;
}

async function obey(command: Command): Promise<void> {
  if (command.kind === "open") opened = open(command.url, command.token);
  const { db } = await (opened as Promise<Replica>);
  if (command.kind === "add")
    db.prepare("INSERT INTO notes(user_id, title) VALUES (auth('sub'), ?)").run(command.title);
  if (command.kind === "rename") db.prepare("UPDATE notes SET title = ? WHERE id = ?").run(command.title, command.id);
  if (command.kind === "remove") db.prepare("DELETE FROM notes WHERE id = ?").run(command.id);
}

addEventListener("message", ({ data }: MessageEvent<Command>) => {
  obey(data).catch((error) => tell({ kind: "alert", text: `${error}` }));
});
