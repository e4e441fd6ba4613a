import { type ReactNode, useState } from "react";

interface Props {
  readonly label: string;
  readonly action: string;
  onAdd(text: string): void;
}

export function AddForm({ label, action, onAdd }: Props): ReactNode {
  const [text, setText] = useState("");
  return (
    <form
      onSubmit={(event) => {
        event.preventDefault();
        if (text.trim() !== "") onAdd(text.trim());
        setText("");
      }}
    >
      <input aria-label={label} placeholder={label} value={text} onChange={({ target }) => setText(target.value)} />
      <button type="submit">{action}</button>
    </form>
  );
}
