import { Download } from "lucide-preact";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { TransferProgress } from "../../client/index.ts";
import type { DatabaseProps } from "../databases/open-database.ts";
import { FormDialog } from "../ui/dialog.tsx";
import { FileButton } from "../ui/file-button.tsx";
import { formatBytes, formatDuration, formatTime } from "../ui/format.ts";
import { Card, Figures, Page } from "../ui/layout.tsx";
import { saveFile } from "../ui/save-file.ts";
import { Loaded } from "../ui/states.tsx";
import { TaskButton } from "../ui/task-button.tsx";
import { toast } from "../ui/toasts.tsx";
import { useLoad } from "../ui/use-load.ts";
import { closedNote } from "./closed-note.ts";
import { RestoreForm } from "./restore-form.tsx";
import { PART_BYTES, TransferBar } from "./transfer-bar.tsx";

export function BackupsScreen({ database }: DatabaseProps): VNode {
  const { name, client, facts } = database;
  const history = useLoad((signal) => client.history({ signal }), [client, facts.version]);
  const [file, setFile] = useState<File>();
  const downloads = (
    <>
      <TaskButton icon={Download} task={async () => saveFile(`${name}.sqlite`, await client.download())}>
        SQLite file
      </TaskButton>
      <TaskButton icon={Download} task={async () => saveFile(`${name}.sql`, await client.dump())}>
        SQL dump
      </TaskButton>
    </>
  );
  return (
    <Page title="Backups">
      <Card
        title="Download"
        description={`One consistent version, while writes go on. The file is ${formatBytes(facts.sizeBytes)}.`}
        actions={downloads}
      />
      <Card title="Restore to a point in time" description="Every commit is a version that can be brought back.">
        <Loaded load={history}>
          {(range) => (
            <>
              <Figures
                figures={{
                  [`Oldest: version ${range.oldest.version}`]: formatTime(range.oldest.time),
                  [`Newest: version ${range.newest.version}`]: formatTime(range.newest.time),
                  "A replaced version is kept for": formatDuration(range.retentionMilliseconds),
                }}
              />
              <RestoreForm database={database} history={range} />
            </>
          )}
        </Loaded>
      </Card>
      <Card
        title="Replace with a SQLite file"
        description="The file is checked first, and then replaces everything in one commit."
        actions={<FileButton label="Choose a file" onFile={setFile} />}
      />
      {file && <UploadDialog database={database} file={file} onClose={() => setFile(undefined)} />}
    </Page>
  );
}

function UploadDialog({ database, file, onClose }: DatabaseProps & { readonly file: File; onClose(): void }): VNode {
  const [progress, setProgress] = useState<TransferProgress>();
  const [controller] = useState(() => new AbortController());
  const upload = async (): Promise<void> => {
    const options = { partBytes: PART_BYTES, onProgress: setProgress, signal: controller.signal };
    const { closed, warnings = [] } = await database.client.upload(file, options).finally(() => setProgress(undefined));
    toast([`Replaced ${database.name}.${closedNote(closed)}`, ...warnings].join(" "));
    database.refresh();
  };
  const close = (): void => {
    controller.abort();
    onClose();
  };
  return (
    <FormDialog title={`Replace ${database.name}`} verb="Replace" isDangerous onSubmit={upload} onClose={close}>
      <p>
        {file.name} ({formatBytes(file.size)}) takes the place of all its tables. To undo that, restore version{" "}
        {database.facts.version}.
      </p>
      {progress && <TransferBar progress={progress} />}
    </FormDialog>
  );
}
