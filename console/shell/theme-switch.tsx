import { Moon, Sun } from "lucide-preact";
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { recall, remember } from "../session/storage.ts";
import { Button } from "../ui/button.tsx";

type Theme = "light" | "dark";

const SYSTEM_IS_DARK = matchMedia("(prefers-color-scheme: dark)");
const { dataset } = document.documentElement;

/** Until the user chooses a theme, the system's holds. */
export function restoreTheme(): void {
  const theme = recall<Theme>("localStorage", "theme");
  if (theme) dataset.theme = theme;
}

function otherTheme(): Theme {
  const isDark = dataset.theme ? dataset.theme === "dark" : SYSTEM_IS_DARK.matches;
  return isDark ? "light" : "dark";
}

export function ThemeSwitch(): VNode {
  const [other, setOther] = useState(otherTheme);
  useEffect(() => {
    const follow = (): void => setOther(otherTheme());
    SYSTEM_IS_DARK.addEventListener("change", follow);
    return () => SYSTEM_IS_DARK.removeEventListener("change", follow);
  }, []);
  const flip = (): void => {
    dataset.theme = other;
    remember("localStorage", "theme", other);
    setOther(otherTheme());
  };
  return <Button look="quiet" icon={other === "dark" ? Moon : Sun} label={`Use the ${other} theme`} onClick={flip} />;
}
