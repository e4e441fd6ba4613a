import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { Logo } from "../shell/logo.tsx";
import { ThemeSwitch } from "../shell/theme-switch.tsx";
import { Button } from "../ui/button.tsx";
import { TextField } from "../ui/fields.tsx";
import { Failure, Notice } from "../ui/states.tsx";
import { useAction } from "../ui/use-action.ts";
import { type Credential, isProviderToken } from "./session.ts";

interface SignInProps {
  /** Why the last session ended, if the user did not end it. */
  readonly reason: string | undefined;
  onSignIn(credential: Credential): Promise<void>;
}

export function SignIn({ reason, onSignIn }: SignInProps): VNode {
  const [key, setKey] = useState("");
  const [database, setDatabase] = useState("");
  const { run, isBusy, error } = useAction();
  const form = useRef<HTMLFormElement>(null);
  useEffect(() => form.current?.querySelector("input")?.focus(), []);
  const needsDatabase = isProviderToken(key.trim());
  const submit = (event: Event): void => {
    event.preventDefault();
    run(() => onSignIn({ key: key.trim(), database: needsDatabase ? database.trim() : undefined }));
  };
  return (
    <main class="sign-in">
      <ThemeSwitch />
      <form ref={form} class="card stack" onSubmit={submit}>
        <Logo />
        <div>
          <h1>Sign in to QuireDB</h1>
          <p class="muted">{location.host}</p>
        </div>
        {reason && error === undefined && <Notice tone="warning">{reason}</Notice>}
        <TextField
          label="Admin key or token"
          hint="It stays in this tab, and is sent only to this server."
          type="password"
          isRequired
          value={key}
          onChange={setKey}
        />
        {needsDatabase && (
          <TextField
            label="Database"
            hint="An identity provider's token does not name one."
            isRequired
            value={database}
            onChange={setDatabase}
          />
        )}
        <Failure error={error} />
        <Button type="submit" look="primary" isBusy={isBusy}>
          Sign in
        </Button>
      </form>
    </main>
  );
}
