import { useEffect, useState } from "preact/hooks";

const PAUSE_MILLISECONDS = 250;

/** The value as it was when it last stood still, so that typing does not send a request for each key. */
export function useSettled<Value>(value: Value): Value {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), PAUSE_MILLISECONDS);
    return () => clearTimeout(timer);
  }, [value]);
  return settled;
}
