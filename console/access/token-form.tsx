import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { IssuedToken, TokenRequest } from "../../client/index.ts";
import type { DatabaseProps } from "../databases/open-database.ts";
import { Button } from "../ui/button.tsx";
import { Checkbox, Checklist, type Choice, SelectField, TextField } from "../ui/fields.tsx";
import { Failure } from "../ui/states.tsx";
import { useAction } from "../ui/use-action.ts";

const DAY = 86_400;
const LEVELS: readonly Choice<TokenRequest["access"]>[] = [
  ["read", "Read: query its tables"],
  ["write", "Write: also change their rows"],
  ["owner", "Owner: also the schema, tokens and policies"],
];
const LIFETIMES: readonly Choice<number>[] = [
  [3600, "1 hour"],
  [DAY, "1 day"],
  [7 * DAY, "7 days"],
  [30 * DAY, "30 days"],
  [365 * DAY, "1 year"],
];

/** The text goes to the server as it was typed, since parsing it here would round a 64-bit id. */
function claimsJson(typed: string): string {
  const text = typed.trim() || "{}";
  try {
    if (text.startsWith("{") && JSON.parse(text)) return text;
  } catch {
    // It is reported below.
  }
  throw new Error('The claims must be a JSON object, such as {"sub": "ann"}.');
}

export function TokenForm({ database, onIssued }: DatabaseProps & { onIssued(token: IssuedToken): void }): VNode {
  const [access, setAccess] = useState<TokenRequest["access"]>("read");
  const [expiresIn, setExpiresIn] = useState(DAY);
  const [isLimited, setLimited] = useState(false);
  const [tables, setTables] = useState<string[]>([]);
  const [claims, setClaims] = useState("");
  const { run, isBusy, error } = useAction();
  const hasList = isLimited && access !== "owner";
  const create = async (): Promise<void> => {
    const terms = JSON.stringify({ access, expiresIn, tables: hasList ? tables : undefined });
    const body = `${terms.slice(0, -1)},"claims":${claimsJson(claims)}}`;
    onIssued(await (await database.client.request("POST", "/tokens", { body })).json());
  };
  const submit = (event: Event): void => {
    event.preventDefault();
    run(create);
  };
  const names = database.schema.relations.map(({ name }) => name);
  return (
    <form class="body stack" onSubmit={submit}>
      <div class="fields">
        <SelectField label="Access" choices={LEVELS} value={access} onChange={setAccess} />
        <SelectField label="Expires after" choices={LIFETIMES} value={expiresIn} onChange={setExpiresIn} />
      </div>
      <TextField
        label="Claims"
        hint="JSON. A policy reads a claim with auth('name')."
        isCode
        placeholder={'{"sub": "ann"}'}
        value={claims}
        onChange={setClaims}
      />
      <Checkbox label="Only some tables" isDisabled={access === "owner"} isChecked={hasList} onChange={setLimited} />
      {hasList && <Checklist label="Tables and views" names={names} chosen={tables} onChange={setTables} />}
      <Failure error={error} />
      <div class="row end">
        <Button type="submit" look="primary" isBusy={isBusy}>
          Create token
        </Button>
      </div>
    </form>
  );
}
