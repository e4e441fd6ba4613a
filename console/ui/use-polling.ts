import { useEffect } from "preact/hooks";
import type { Load } from "./use-load.ts";

const PAUSE_MILLISECONDS = 1000;

/** Loads again a moment after each answer. */
export function usePolling({ isLoading, reload }: Load<unknown>, isOn: boolean): void {
  useEffect(() => {
    if (!isOn || isLoading) return undefined;
    const timer = setTimeout(reload, PAUSE_MILLISECONDS);
    return () => clearTimeout(timer);
  }, [isOn, isLoading]);
}
