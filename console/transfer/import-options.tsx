import type { VNode } from "preact";
import { useId } from "preact/hooks";
import { FORMATS } from "../../formats/import/options.ts";
import { type Choice, namedChoices, SelectField, TextField } from "../ui/fields.tsx";

/** The query parameters of the import route. An empty one is left for the server to find. */
export type TypedOptions = Readonly<Record<string, string | undefined>>;

const CONFLICTS: readonly Choice<string>[] = [
  ["", "Stop, and import nothing"],
  ["ignore", "Keep the old row"],
  ["update", "Update the old row"],
  ["replace", "Replace the old row"],
];
const HEADERS: readonly Choice<string>[] = [
  ["", "Detect"],
  ["true", "Names the columns"],
  ["false", "Is data"],
];
const EMPTY_ROWS: readonly Choice<string>[] = [
  ["", "Detect"],
  ["true", "Keep as rows of NULLs"],
  ["false", "Leave out"],
];
const DECIMALS: readonly Choice<string>[] = [
  ["", "Detect"],
  ["point", "Point: 1.5"],
  ["comma", "Comma: 1,5"],
];

interface ImportOptionsProps {
  readonly options: TypedOptions;
  readonly tables: readonly string[];
  onChange(options: TypedOptions): void;
}

export function ImportOptionFields({ options, tables, onChange }: ImportOptionsProps): VNode {
  const listId = useId();
  const bound = (name: string): { value: string; onChange(text: string): void } => ({
    value: options[name] ?? "",
    onChange: (text) => onChange({ ...options, [name]: text }),
  });
  const hasRows = options.format !== "sql";
  return (
    <>
      <div class="fields">
        {hasRows && <TextField label="Table" list={listId} {...bound("table")} />}
        <SelectField label="Format" choices={namedChoices<string>(FORMATS)} {...bound("format")} />
        <SelectField label="If a key exists" choices={CONFLICTS} {...bound("conflict")} />
        <datalist id={listId}>
          {tables.map((name) => (
            <option key={name} value={name} />
          ))}
        </datalist>
      </div>
      <details>
        <summary>More options</summary>
        <div class="fields">
          <TextField label="Encoding" placeholder="Detect" {...bound("encoding")} />
          <TextField label="Lines to skip" type="number" placeholder="Detect" {...bound("skip")} />
          {hasRows && (
            <>
              <TextField label="Delimiter" placeholder="Detect" {...bound("delimiter")} />
              <SelectField label="Header" choices={HEADERS} {...bound("header")} />
              <SelectField label="Decimal mark" choices={DECIMALS} {...bound("decimal")} />
              <TextField label="Column types" placeholder="zip:text,price:real" {...bound("types")} />
              <TextField label="Rows to skip at the end" type="number" placeholder="0" {...bound("skipLast")} />
              <SelectField label="Empty rows" choices={EMPTY_ROWS} {...bound("keepEmptyRows")} />
              <TextField label="Path to the rows in JSON" placeholder="Detect" {...bound("path")} />
              <TextField label="Text that means NULL" placeholder="n/a" {...bound("null")} />
              <TextField
                label="Columns"
                placeholder={options.format === "fixed" ? "zip:5,city:20" : "id,name"}
                {...bound("columns")}
              />
            </>
          )}
        </div>
      </details>
    </>
  );
}
