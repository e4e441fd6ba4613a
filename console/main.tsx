import { render } from "preact";

render(<h1>QuireDB</h1>, document.body);
