// The first pass over a file's rows, and the decision that follows it: which column takes each cell, and as what.
import type { Column, Table } from "../../engine/schema.ts";
import { distinctNames } from "../distinct-names.ts";
import { FormatError } from "../format-error.ts";
import type { ColumnRule } from "./cells/cell-values.ts";
import { ColumnSurvey } from "./cells/column-survey.ts";
import { type Conventions, provenMarks } from "./cells/decimal-mark.ts";
import { checkAffinity, declaredRule, expectationOf, type Subject } from "./cells/declared-columns.ts";
import { guessRule, strayTexts } from "./cells/guessed-columns.ts";
import { isNumberLike } from "./cells/number-cell.ts";
import { badLine, shown } from "./line-error.ts";
import type { ImportOptions } from "./options.ts";
import type { Destination } from "./row-inserter.ts";
import type { RowSource } from "./row-source.ts";
import { askedType, findColumn, findNamed, ROWS_PER_STEP } from "./rows.ts";
import type { Warnings } from "./warnings.ts";

export type Placed = Destination & { readonly type: string };

interface Survey {
  readonly names: readonly string[];
  readonly columns: readonly ColumnSurvey[];
  readonly hasBareEmptyCell: boolean;
}

/** Reads all the rows once, and pauses every few. `table` is the one that takes them, if it exists. */
export function* placeCells(
  source: RowSource,
  table: Table | undefined,
  options: ImportOptions,
  warnings: Warnings,
): Generator<"checking", Placed[]> {
  const survey = yield* surveyRows(source, table, options, warnings);
  const file = conventionsOf(survey, source, options);
  const names = distinctNames(survey.columns.map(({ name }) => name));
  requireAskedColumns(names, options);
  const placed: Placed[] = [];
  for (const [cell, name] of names.entries()) {
    const found = survey.columns[cell];
    if (survey.names[cell] === "" && found.isEmpty) continue;
    if (name.includes("\0")) throw nulInName(name, source);
    const column = table && requireColumn(table, name, placed);
    if (column?.generated) continue;
    const subject = { survey: found, column, type: askedType(options, name), options, file, warnings };
    const rule = source.isTyped && subject.type === undefined ? checkValues(subject) : textCellRule(subject);
    warnOfOtherDates(found, warnings);
    const type = column?.declaredType ?? rule?.type ?? found.typeOfValues;
    placed.push({ cell, name: column?.name ?? name, column, convert: rule?.convert, type });
  }
  return placed;
}

function* surveyRows(
  source: RowSource,
  table: Table | undefined,
  options: ImportOptions,
  warnings: Warnings,
): Generator<"checking", Survey> {
  const reader = source.open(warnings);
  const { names } = reader;
  const columns: ColumnSurvey[] = [];
  const addColumns = (): void => {
    const distinct = distinctNames(names.map((name, cell) => name || `column${cell + 1}`));
    for (const name of distinct.slice(columns.length)) {
      columns.push(
        new ColumnSurvey(
          name,
          expectationOf(findColumn(table, name), askedType(options, name), options, source.isTyped),
        ),
      );
    }
  };
  addColumns();
  let hasBareEmptyCell = false;
  for (let count = 1, cells = reader.next(); cells !== undefined; count++, cells = reader.next()) {
    if (cells.length > columns.length) addColumns();
    for (let index = 0; index < cells.length; index++) {
      const cell = cells[index];
      if (source.isTyped) columns[index].addValue(cell, reader.line);
      else if (cell !== null) columns[index].addText(cell as string, reader.line);
      else hasBareEmptyCell ||= names[index] !== "";
    }
    if (count % ROWS_PER_STEP === 0) yield "checking";
  }
  return { names, columns, hasBareEmptyCell };
}

function conventionsOf(survey: Survey, { layout, isTyped }: RowSource, options: ImportOptions): Conventions {
  const delimiter = layout?.dialect.delimiter;
  return {
    decimal: options.decimal,
    proven: isTyped || options.format === "copy" ? ["point"] : provenMarks(survey.columns, delimiter),
    delimiter,
    emptyText: layout?.quotesAllText && !survey.hasBareEmptyCell ? null : "",
  };
}

function textCellRule(subject: Subject): ColumnRule {
  const { survey, file, warnings } = subject;
  const { name, nuls, guarded, shortened, dayCounts } = survey;
  warnings.add(
    "odd_text",
    nuls,
    `${nuls.inColumn(name)} holds a NUL character, at which many SQL functions stop.`,
    name,
  );
  const guard = "starts with the apostrophe that an export adds for spreadsheets, which was kept";
  warnings.add(
    "odd_text",
    guarded,
    `${guarded.inColumn(name)} ${guard}. Export with exact=true to leave it out.`,
    name,
  );
  const days =
    "looks like a spreadsheet's count of days, and went in as a number. Format the column as dates, and save it again";
  warnings.add("odd_text", dayCounts, `${dayCounts.inColumn(name)} ${days}.`, name);
  if (survey.meaning === "label") {
    const problem = "looks like a long code of which a spreadsheet kept only the first digits";
    warnings.add("odd_text", shortened, `${shortened.inColumn(name)} ${problem}.`, name);
  }
  return declaredRule(subject) ?? guessRule(survey, file, warnings);
}

function warnOfOtherDates({ name, otherDates }: ColumnSurvey, warnings: Warnings): void {
  const problem = "went in as it is written, but date functions and filters read only dates such as 2025-04-03 10:00";
  warnings.add("odd_text", otherDates, `${otherDates.inColumn(name)} ${problem}.`, name);
}

/** Cells that came with their types need no rule. */
function checkValues(subject: Subject): undefined {
  const { survey, column, warnings } = subject;
  checkAffinity(subject);
  const strays = column === undefined ? strayTexts(survey) : undefined;
  if (strays === undefined || !(survey.gaps.count > 0 || isNumberLike(strays.text) || survey.meaning === "measure"))
    return;
  const advice = 'The option "types" gives all its values one type.';
  const problem = `${strays.inColumn(survey.name)} went in as text, among numbers. ${advice}`;
  warnings.add("not_a_number", strays, problem, survey.name);
}

function requireAskedColumns(names: readonly string[], { types }: ImportOptions): void {
  const unknown = types?.find(({ name }) => name !== "*" && !names.some((it) => findNamed([{ name }], it)));
  if (unknown === undefined || names.length === 0) return;
  throw new FormatError(`The option "types" names ${shown(unknown.name)}, but the file has only ${names.join(", ")}.`);
}

function nulInName(name: string, { layout }: RowSource): FormatError {
  const problem = `the column name ${shown(name)} holds a NUL character`;
  const advice = 'Remove it, or name the columns with the option "columns". If the file is in UTF-16, set "encoding".';
  return badLine(layout?.firstLine ?? 1, `${problem}. ${advice}`);
}

function requireColumn(table: Table, name: string, placed: readonly Placed[]): Column {
  const column = findColumn(table, name);
  if (column && !placed.some((other) => other.column === column)) return column;
  const problem = column
    ? `The file has two columns for ${shown(column.name)}`
    : `The table ${shown(table.name)} has no column ${shown(name)}, only ${table.columns.map((it) => it.name).join(", ")}`;
  throw new FormatError(`${problem}. The options "columns" and "header" say what the file's columns are.`);
}
