import { useQuery } from "quiredb/react";
import type { SharedReplica, SharedStatement } from "quiredb/tabs";
import type { ReactNode } from "react";
import { AddForm } from "./add-form.tsx";

export interface List {
  readonly id: string;
  readonly name: string;
  readonly founder: string;
}

interface Item {
  readonly id: string;
  readonly title: string;
  readonly quantity: number;
  readonly done: number;
}

interface Props {
  readonly replica: SharedReplica;
  readonly list: List;
  write(statement: SharedStatement): void;
}

const ITEMS = "SELECT id, title, quantity, done FROM items WHERE list_id = ? ORDER BY title, id";
const MEMBERS = "SELECT user_id AS user FROM members WHERE list_id = ? ORDER BY user_id";
const ADD_TO_QUANTITY = "UPDATE items SET quantity = quantity + ? WHERE id = ?";

export function ListCard({ replica, list, write }: Props): ReactNode {
  const items = useQuery<Item>(replica, ITEMS, [list.id]).rows;
  const members = useQuery<{ user: string }>(replica, MEMBERS, [list.id]).rows;
  const run = (sql: string, ...params: (string | number | boolean)[]): void => write({ sql, params });
  return (
    <section>
      <h2>{list.name}</h2>
      <ul className="items">
        {items.map(({ id, title, quantity, done }) => (
          <li key={id}>
            <label>
              <input
                type="checkbox"
                checked={done === 1}
                onChange={() => run("UPDATE items SET done = ? WHERE id = ?", !done, id)}
              />
              {title}
            </label>
            <button
              type="button"
              aria-label={`Less ${title}`}
              disabled={quantity <= 1}
              onClick={() => run(ADD_TO_QUANTITY, -1, id)}
            >
              −
            </button>
            <span className="quantity">{quantity}</span>
            <button type="button" aria-label={`More ${title}`} onClick={() => run(ADD_TO_QUANTITY, 1, id)}>
              +
            </button>
            <Remove name={title} onClick={() => run("DELETE FROM items WHERE id = ?", id)} />
          </li>
        ))}
      </ul>
      <AddForm
        label="New item"
        action="Add"
        onAdd={(title) => run("INSERT INTO items (list_id, title) VALUES (?, ?)", list.id, title)}
      />
      <h3>Shared with</h3>
      <ul className="members">
        {members.map(({ user }) => (
          <li key={user}>
            {user}
            {user !== list.founder && (
              <Remove
                name={user}
                onClick={() => run("DELETE FROM members WHERE list_id = ? AND user_id = ?", list.id, user)}
              />
            )}
          </li>
        ))}
      </ul>
      <AddForm
        label="A user's name"
        action="Share"
        onAdd={(user) => run("INSERT OR IGNORE INTO members VALUES (?, ?)", list.id, user)}
      />
    </section>
  );
}

function Remove({ name, onClick }: { name: string; onClick(): void }): ReactNode {
  return (
    <button type="button" className="remove" aria-label={`Remove ${name}`} onClick={onClick}>
      ×
    </button>
  );
}
