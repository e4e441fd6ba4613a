import { useEffect, useState } from "preact/hooks";

export interface Load<Value> {
  /** The latest that arrived. It stays while the next one loads. */
  readonly value: Value | undefined;
  readonly error: unknown;
  readonly isLoading: boolean;
  reload(): void;
}

/** Loads again whenever one of `inputs` changes. An answer that a later request has overtaken is dropped. */
export function useLoad<Value>(load: (signal: AbortSignal) => Promise<Value>, inputs: readonly unknown[]): Load<Value> {
  const [state, setState] = useState<{ value?: Value; error?: unknown; inputs?: readonly unknown[] }>({});
  const [attempt, setAttempt] = useState(0);
  const asked = [...inputs, attempt];
  useEffect(() => {
    const controller = new AbortController();
    const { signal } = controller;
    load(signal).then(
      (value) => signal.aborted || setState({ value, inputs: asked }),
      (error) => signal.aborted || setState(({ value }) => ({ value, error, inputs: asked })),
    );
    return () => controller.abort();
  }, asked);
  const isLoading = asked.some((input, index) => !Object.is(input, state.inputs?.[index]));
  const reload = (): void => setAttempt((count) => count + 1);
  return { value: state.value, error: isLoading ? undefined : state.error, isLoading, reload };
}
