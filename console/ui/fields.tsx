import { Search } from "lucide-preact";
import type { VNode } from "preact";
import { useId } from "preact/hooks";

interface Labelled {
  readonly label: string;
  readonly hint?: string;
  /** Keeps the label for screen readers alone, where a heading or the layout says the same. */
  readonly isBare?: boolean;
  readonly isDisabled?: boolean;
}

interface Control {
  readonly id: string;
  readonly disabled: boolean | undefined;
  readonly "aria-describedby": string | undefined;
}

function Field(props: Labelled & { children(control: Control): VNode }): VNode {
  const { label, hint, isBare, isDisabled, children } = props;
  const id = useId();
  return (
    <div class="field">
      <label for={id} class={isBare ? "unseen" : ""}>
        {label}
      </label>
      {children({ id, disabled: isDisabled, "aria-describedby": hint && `${id}-hint` })}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

interface TextFieldProps extends Labelled {
  readonly value: string;
  readonly type?: "password" | "number" | "datetime-local";
  readonly placeholder?: string;
  readonly isCode?: boolean;
  readonly isRequired?: boolean;
  /** Makes it a box of several lines. */
  readonly rows?: number;
  /** The id of a `<datalist>`. */
  readonly list?: string;
  onChange(value: string): void;
}

export function TextField(props: TextFieldProps): VNode {
  const { value, type, placeholder, isCode, isRequired, rows, list, onChange } = props;
  const shared = {
    value,
    placeholder,
    class: isCode ? "code" : "",
    required: isRequired,
    spellcheck: false,
    autocomplete: "off",
    autocapitalize: "off",
    onInput: (event: Event) => onChange((event.currentTarget as HTMLInputElement).value),
  } as const;
  // Preact's types pair each `type` with its own roles, and cannot follow one that varies.
  const kind = { type: type ?? "text", list, step: type === "datetime-local" ? 1 : undefined } as object;
  return (
    <Field {...props}>
      {(control) =>
        rows ? <textarea {...control} {...shared} rows={rows} /> : <input {...control} {...shared} {...kind} />
      }
    </Field>
  );
}

export type Choice<Value> = readonly [value: Value, title: string];

interface SelectFieldProps<Value> extends Labelled {
  readonly value: Value;
  readonly choices: readonly Choice<Value>[];
  onChange(value: Value): void;
}

export function SelectField<Value>(props: SelectFieldProps<Value>): VNode {
  const { value, choices, onChange } = props;
  const chosen = choices.findIndex(([other]) => other === value);
  return (
    <Field {...props}>
      {(control) => (
        <select
          {...control}
          value={`${chosen}`}
          onChange={(event) => onChange(choices[event.currentTarget.selectedIndex][0])}
        >
          {choices.map(([, title], index) => (
            <option key={index} value={`${index}`}>
              {title}
            </option>
          ))}
        </select>
      )}
    </Field>
  );
}

export function namedChoices<Name extends string>(names: readonly Name[]): Choice<Name>[] {
  return names.map((name) => [name, name]);
}

interface CheckboxProps extends Omit<Labelled, "hint"> {
  readonly isChecked: boolean;
  onChange(isChecked: boolean): void;
}

export function Checkbox({ label, isBare, isChecked, isDisabled, onChange }: CheckboxProps): VNode {
  return (
    <label class="checkbox">
      <input
        type="checkbox"
        checked={isChecked}
        disabled={isDisabled}
        onChange={(event) => onChange(event.currentTarget.checked)}
      />
      <span class={isBare ? "unseen" : ""}>{label}</span>
    </label>
  );
}

interface ChecklistProps {
  readonly label: string;
  readonly names: readonly string[];
  /** In the order in which they were ticked. */
  readonly chosen: readonly string[];
  onChange(chosen: string[]): void;
}

export function Checklist({ label, names, chosen, onChange }: ChecklistProps): VNode {
  const set = (name: string, isChosen: boolean): void =>
    onChange(isChosen ? [...chosen, name] : chosen.filter((other) => other !== name));
  return (
    <fieldset class="field">
      <legend>{label}</legend>
      <div class="checklist">
        {names.map((name) => (
          <Checkbox key={name} label={name} isChecked={chosen.includes(name)} onChange={(isOn) => set(name, isOn)} />
        ))}
        {names.length === 0 && <span class="muted">There are none.</span>}
      </div>
    </fieldset>
  );
}

export function SearchBox({ label, value, onChange }: Pick<TextFieldProps, "label" | "value" | "onChange">): VNode {
  return (
    <div class="search">
      <Search />
      <input
        type="search"
        aria-label={label}
        placeholder={label}
        value={value}
        onInput={(event) => onChange(event.currentTarget.value)}
      />
    </div>
  );
}
