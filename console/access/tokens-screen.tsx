import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { IssuedToken } from "../../client/index.ts";
import type { DatabaseProps } from "../databases/open-database.ts";
import { claimsOf } from "../session/session.ts";
import { Button } from "../ui/button.tsx";
import { CopyButton } from "../ui/copy-button.tsx";
import { Dialog, FormDialog } from "../ui/dialog.tsx";
import { TextField } from "../ui/fields.tsx";
import { formatTime } from "../ui/format.ts";
import { Card, Page } from "../ui/layout.tsx";
import { Notice } from "../ui/states.tsx";
import { toast } from "../ui/toasts.tsx";
import { TokenForm } from "./token-form.tsx";

export function TokensScreen({ database }: DatabaseProps): VNode {
  const { client, name } = database;
  const [issued, setIssued] = useState<IssuedToken>();
  const [asked, ask] = useState<"one" | "all">();
  const [typed, setTyped] = useState("");
  const revoke = async (): Promise<void> => {
    const id = `${claimsOf(typed.trim())?.jti ?? typed.trim()}`;
    await (asked === "all" ? client.revokeAllTokens() : client.revokeToken(id));
    toast(asked === "all" ? "Revoked all tokens." : "Revoked the token.");
    setTyped("");
  };
  const dialog = { verb: "Revoke", isDangerous: true, onSubmit: revoke, onClose: () => ask(undefined) };
  const actions = (
    <>
      <Button onClick={() => ask("one")}>Revoke a token</Button>
      <Button onClick={() => ask("all")}>Revoke all</Button>
    </>
  );
  return (
    <Page
      title="Tokens"
      description="A token opens this database alone. Give it to a browser or a phone in place of the admin key."
    >
      <Card title="New token">
        <TokenForm database={database} onIssued={setIssued} />
      </Card>
      <Card
        title="Revoke"
        description="Tokens are not stored, so there is no list of them. A revoked one fails at its next request."
        actions={actions}
      />
      {issued && <IssuedDialog issued={issued} onClose={() => setIssued(undefined)} />}
      {asked === "one" && (
        <FormDialog title="Revoke a token" {...dialog}>
          <TextField label="The token or its id" isCode isRequired value={typed} onChange={setTyped} />
        </FormDialog>
      )}
      {asked === "all" && (
        <FormDialog title="Revoke all tokens" {...dialog}>
          <p>
            Every token that {name} has issued stops working{database.access === "owner" && ", and so does yours"}. This
            cannot be undone.
          </p>
        </FormDialog>
      )}
    </Page>
  );
}

function IssuedDialog({
  issued: { token, id, expiresAt },
  onClose,
}: {
  readonly issued: IssuedToken;
  onClose(): void;
}): VNode {
  const shown = (what: string, text: string): VNode => (
    <div class="field">
      <span class="sentence">{what}</span>
      <div class="sql-box">
        <output class="code" aria-label={what}>
          {text}
        </output>
        <CopyButton text={text} what={what} />
      </div>
    </div>
  );
  return (
    <Dialog title="Your new token" shape="wide" onClose={onClose}>
      <div class="body stack">
        <Notice tone="info">Copy it now, since it is not shown again. It expires on {formatTime(expiresAt)}.</Notice>
        {shown("token", token)}
        {shown("id that revokes it", id)}
      </div>
    </Dialog>
  );
}
