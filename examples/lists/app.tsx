import type { Refusal, SyncStatus } from "quiredb/client";
import { useQuery, useSyncStatus } from "quiredb/react";
import type { SharedReplica, SharedStatement } from "quiredb/tabs";
import { type ReactNode, useEffect, useState } from "react";
import { AddForm } from "./add-form.tsx";
import { type List, ListCard } from "./list-card.tsx";

export function App({ replica, user }: { replica: SharedReplica; user: string }): ReactNode {
  const status = useSyncStatus(replica);
  const { rows: lists, isLoading } = useQuery<List>(replica, "SELECT id, name, founder FROM lists ORDER BY name, id");
  const [chosen, choose] = useState<string>();
  const [failure, setFailure] = useState<string>();
  const shown = lists.find(({ id }) => id === chosen) ?? lists.at(0);

  const write = (...statements: SharedStatement[]): void => {
    setFailure(undefined);
    replica.batch(statements).catch((error: Error) => setFailure(error.message));
  };
  const addList = (name: string): void => {
    const id = crypto.randomUUID();
    write(
      { sql: "INSERT INTO lists (id, name) VALUES (?, ?)", params: [id, name] },
      { sql: "INSERT INTO members VALUES (?, auth('sub'))", params: [id] },
    );
    choose(id);
  };

  return (
    <main>
      <header>
        <h1>Lists of {user}</h1>
        <p role="status">{describe(status)}</p>
      </header>
      {failure && <p role="alert">Not saved: {failure}</p>}
      <Refusals replica={replica} status={status} />
      {status.lastSyncedAt !== null && <AddForm label="New list" action="Create" onAdd={addList} />}
      <nav>
        {lists.map(({ id, name }) => (
          <button key={id} type="button" aria-current={id === shown?.id} onClick={() => choose(id)}>
            {name}
          </button>
        ))}
      </nav>
      {shown && <ListCard key={shown.id} replica={replica} list={shown} write={write} />}
      {!shown && !isLoading && status.lastSyncedAt !== null && <p>You have no lists yet.</p>}
    </main>
  );
}

function describe({ connected, pending, progress, lastSyncedAt, lastError }: SyncStatus): string {
  if (connected && lastError) return `Cannot sync: ${lastError.message}`;
  if (lastSyncedAt === null && !lastError) return `Loading… ${progress?.done ?? 0} rows`;
  if (pending > 0) return `${connected ? "Sending" : "Offline"}, changes to send: ${pending}`;
  return connected ? "Up to date" : "Offline";
}

/** The edits that the server turned down, such as those to a list from which the user was removed while offline. */
function Refusals({ replica, status }: { replica: SharedReplica; status: SyncStatus }): ReactNode {
  const [refusals, setRefusals] = useState<Refusal[]>([]);
  useEffect(() => {
    if (!status.syncing) replica.refusals().then(setRefusals, console.warn);
  }, [replica, status]);
  const dismiss = async (id: number): Promise<void> => {
    await replica.dismiss(id);
    setRefusals(await replica.refusals());
  };
  return refusals.map(({ id, message, changes }) => (
    <p key={id} role="alert">
      Not saved: {`${changes[0]?.values.title ?? "a change"}`}. {message}
      <button type="button" onClick={() => dismiss(id)}>
        Dismiss
      </button>
    </p>
  ));
}
