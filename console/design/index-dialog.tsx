import { Plus, X } from "lucide-preact";
import type { VNode } from "preact";
import { useId, useState } from "preact/hooks";
import { quoteNameIfNeeded } from "../../engine/sql-text.ts";
import type { DatabaseProps } from "../databases/open-database.ts";
import type { Attachment, Relation } from "../schema/load-schema.ts";
import { Button } from "../ui/button.tsx";
import { Dialog } from "../ui/dialog.tsx";
import { Checkbox, TextField } from "../ui/fields.tsx";
import { type IndexDraft, indexDraft, indexSql } from "./index-sql.ts";
import { MigrationReview } from "./migration-review.tsx";

const NEW_INDEX: IndexDraft = { name: "", isUnique: false, terms: [""], where: "" };

interface IndexDialogProps extends DatabaseProps {
  readonly relation: Relation;
  /** The one to change, if any. */
  readonly index: Attachment | undefined;
  onClose(): void;
}

export function IndexDialog({ database, relation, index, onClose }: IndexDialogProps): VNode {
  const [draft, setDraft] = useState(() => (index ? indexDraft(index) : NEW_INDEX));
  const change = (part: Partial<IndexDraft>): void => setDraft({ ...draft, ...part });
  const listId = useId();
  const terms = draft.terms.map((term) => term.trim()).filter(Boolean);
  const usualName = [relation.name, ...terms.map((term) => term.replace(/\s+(?:asc|desc)$/i, "")), "index"]
    .join("_")
    .replace(/[^\p{L}\p{N}]+/gu, "_");
  const name = draft.name || usualName;
  const sql = terms.length > 0 ? indexSql(relation.name, { ...draft, name, terms }, index) : "";
  return (
    <Dialog title={index ? `Edit ${index.name}` : `New index on ${relation.name}`} shape="wide" onClose={onClose}>
      <div class="body stack">
        <fieldset class="field">
          <legend>Columns or expressions, in order</legend>
          {draft.terms.map((term, at) => (
            <div key={at} class="row spread">
              <TextField
                label={`Column ${at + 1}`}
                isBare
                isCode
                list={listId}
                placeholder="A column, perhaps with DESC"
                value={term}
                onChange={(text) => change({ terms: draft.terms.with(at, text) })}
              />
              <Button
                look="quiet"
                icon={X}
                label={`Remove column ${at + 1}`}
                onClick={() => change({ terms: draft.terms.toSpliced(at, 1) })}
              />
            </div>
          ))}
          <div class="row">
            <Button icon={Plus} onClick={() => change({ terms: [...draft.terms, ""] })}>
              Add column
            </Button>
            <Checkbox label="Unique" isChecked={draft.isUnique} onChange={(isUnique) => change({ isUnique })} />
          </div>
          <datalist id={listId}>
            {relation.columns.map((column) => (
              <option key={column.name} value={quoteNameIfNeeded(column.name)} />
            ))}
          </datalist>
        </fieldset>
        <div class="fields">
          <TextField
            label="Name"
            placeholder={usualName}
            value={draft.name}
            onChange={(typed) => change({ name: typed })}
          />
          <TextField
            label="Only the rows where"
            isCode
            placeholder="All rows"
            value={draft.where}
            onChange={(where) => change({ where })}
          />
        </div>
        <MigrationReview
          database={database}
          sql={sql}
          prompt="Choose a column."
          subject={`index ${name}`}
          onApplied={onClose}
        />
      </div>
    </Dialog>
  );
}
