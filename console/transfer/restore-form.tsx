import { RotateCcw } from "lucide-preact";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { History } from "../../client/index.ts";
import type { DatabaseProps } from "../databases/open-database.ts";
import { Button } from "../ui/button.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { TextField } from "../ui/fields.tsx";
import { formatTime } from "../ui/format.ts";
import { Segments } from "../ui/segments.tsx";
import { toast } from "../ui/toasts.tsx";
import { closedNote } from "./closed-note.ts";

const { timeZone } = Intl.DateTimeFormat().resolvedOptions();

export function RestoreForm({
  database,
  history: { oldest, newest },
}: DatabaseProps & { readonly history: History }): VNode {
  const [by, setBy] = useState<"Time" | "Version">("Time");
  const [time, setTime] = useState("");
  const [version, setVersion] = useState("");
  const [isAsking, setAsking] = useState(false);
  const restore = async (): Promise<void> => {
    const { closed } = await database.client.restore(
      by === "Time" ? { time: new Date(time) } : { version: Number(version) },
    );
    toast(`Restored the database.${closedNote(closed)}`);
    database.refresh();
  };
  const submit = (event: Event): void => {
    event.preventDefault();
    setAsking(true);
  };
  return (
    <>
      <form class="body row bottom" onSubmit={submit}>
        <Segments label="Choose by" names={["Time", "Version"]} chosen={by} onChange={setBy} />
        {by === "Time" ? (
          <TextField
            key="time"
            label={`Time, in ${timeZone}`}
            type="datetime-local"
            isRequired
            value={time}
            onChange={setTime}
          />
        ) : (
          <TextField
            key="version"
            label={`Version, from ${oldest.version} to ${newest.version}`}
            type="number"
            isRequired
            value={version}
            onChange={setVersion}
          />
        )}
        <Button type="submit" icon={RotateCcw}>
          Restore…
        </Button>
      </form>
      {isAsking && (
        <FormDialog
          title={`Restore ${database.name}`}
          verb="Restore"
          isDangerous
          onSubmit={restore}
          onClose={() => setAsking(false)}
        >
          <p>
            All its tables go back to {by === "Time" ? formatTime(time) : `version ${version}`}. Tokens and policies
            stay as they are.
          </p>
          <p class="muted">A restore is a commit too. To undo it, restore version {newest.version}.</p>
        </FormDialog>
      )}
    </>
  );
}
