import { render } from "preact";
import { App } from "./app.tsx";
import { restoreTheme } from "./shell/theme-switch.tsx";
import { Toasts } from "./ui/toasts.tsx";

restoreTheme();
render(
  <>
    <App />
    <Toasts />
  </>,
  document.body.appendChild(document.createElement("div")),
);
