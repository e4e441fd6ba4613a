import { SqlError } from "../errors.ts";
import { failure } from "./error.ts";
import { flywayKind } from "./names.ts";
import type { Migration } from "./report.ts";
import { readSections, withoutHashComments } from "./sections.ts";

const PLACEHOLDER = /\$\{[\w.:-]+\}/;
const TERN_TEMPLATE = /\{\{.*?\}\}/;
const GOOSE_SUBSTITUTION = /^--\s*\+goose\s+envsub\s+on\b(.*?)(?:^--\s*\+goose\s+envsub\s+off\b|(?!.))/gims;

/** The SQL that applies a migration: without its undo sections, and without what only its own tool could read. */
export function forwardSql({ name, sql }: Migration): { readonly sql: string; readonly warnings: string[] } {
  const { forward, tool, loneMarker, suspectMarker } = readSections(sql);
  const refusal = (message: string): unknown => failure(name, new SqlError(message));
  if (suspectMarker !== undefined) {
    throw refusal(
      `the statements after the comment at line ${suspectMarker} seem to undo those before it. If they do, make that ` +
        'line "-- migrate:down". If they are meant to run, reword the comment.',
    );
  }
  for (const [, section] of forward.matchAll(GOOSE_SUBSTITUTION)) {
    const variable = /\$\{.*?\}|\$[a-z_]\w*/i.exec(section)?.[0];
    if (variable) throw refusal(`goose would replace ${variable} from its environment. Write the value in its place.`);
  }
  // For goose and sql-migrate, the end of a marked block ends its statement even where no `;` does.
  let text = forward.replace(/^(?=--\s*\+(?:goose|migrate)\s+StatementEnd\b)/gim, ";");
  // In Play, `;;` is a semicolon that ends no statement.
  if (tool === "Play") text = withoutHashComments(text).replaceAll(";;", ";");
  // MyBatis's first migration makes the table of its history, whose name is a setting with this default.
  if (tool === "MyBatis") text = text.replace(/\$\{changelog\}/g, "CHANGELOG");
  const warnings: string[] = [];
  if (loneMarker !== undefined) {
    warnings.push(`The statements after line ${loneMarker} are taken for an undo section, and do not run.`);
  }
  const hasPlaceholders = tool === "Play" || tool === "MyBatis" || flywayKind(name) !== undefined;
  const pattern = tool === "tern" ? TERN_TEMPLATE : hasPlaceholders ? PLACEHOLDER : undefined;
  const placeholder = pattern?.exec(text.replace(/^[ \t]*--.*/gm, ""))?.[0];
  if (placeholder) warnings.push(`${placeholder} looks like a placeholder. It is not replaced, and stays as written.`);
  return { sql: text, warnings };
}
