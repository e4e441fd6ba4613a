// Which files of a folder are migrations, under what names, and in what order.

import { readdirSync, realpathSync, statSync } from "node:fs";
import { join, posix } from "node:path";
import { baseOf, compareVersions, flywayKind, stemOf, undoNames, versionOf } from "../../engine/migrations.ts";

export interface Layout {
  /** The path of each migration by its name, oldest first. */
  readonly files: ReadonlyMap<string, string>;
  readonly undoFiles: readonly string[];
}

const SQL_FILE = /\.sql$/i;
const NUMBERED = /^v?\d/i;
/** Prisma, drizzle-kit and Diesel give each migration a folder, and its script one of these names. */
const MAIN_FILE = /^[^/]+\/(?:migration|up)\.sql$/i;
const ENDS_IN_UNDO = /[._-](?:down|undo)$/i;
const ENDS_IN_UP = /[._-]up$/i;
const DASHED_TIME = /^(\d{4})-(\d\d)-(\d\d)(?:-(\d{6}))?/;
const BY_NUMBER = new Intl.Collator("en", { numeric: true });

/** The paths, with `/`, of all that may be meant as a migration: `.sql` files at any depth, and numbered code. */
export function candidateFiles(folder: string, prefix = "", ancestors: readonly string[] = []): string[] {
  const real = realpathSync(join(folder, prefix));
  if (ancestors.includes(real)) return [];
  return readdirSync(real)
    .sort(BY_NUMBER.compare)
    .flatMap((entry) => {
      const path = prefix + entry;
      if (statSync(join(real, entry), { throwIfNoEntry: false })?.isDirectory()) {
        return entry === ".git" || entry === "node_modules"
          ? []
          : candidateFiles(folder, `${path}/`, [...ancestors, real]);
      }
      const isCode = NUMBERED.test(entry) && /\.(?:[cm]?[jt]s|go|java|py|rb|rs|php|sh)$/i.test(entry);
      return isCode || /\.sql(?:\.(?!conf$)\w+)?$/i.test(entry) ? [path] : [];
    });
}

export function layoutOf(candidates: readonly string[]): Layout {
  const scripts = candidates.filter((path) => SQL_FILE.test(path) && !/(?:^|\/)\./.test(path));
  const undoFiles = undoAmong(scripts);
  const forward = scripts.filter((path) => !undoFiles.includes(path));
  const usual = forward.filter((path) =>
    path.includes("/") ? NUMBERED.test(path) && MAIN_FILE.test(path) : NUMBERED.test(path) || flywayKind(path),
  );
  const chosen = [...usual, ...forward.filter((path) => path.includes("/") && isNestedMigration(path, usual, forward))];
  const files = new Map<string, string>();
  for (const path of chosen.sort(inOrder)) {
    const name = flywayKind(path) ? baseOf(path) : stemOf(path);
    if (files.has(name)) throw new Error(`${files.get(name)} and ${path} are both named ${name}.`);
    files.set(name, path);
  }
  return { files, undoFiles };
}

/** `5_scale_down.sql` is a migration, unless it has its number in common with one, or the others end in `up`. */
function undoAmong(scripts: readonly string[]): string[] {
  const sure = undoNames(scripts);
  const others = scripts.filter((path) => !ENDS_IN_UNDO.test(stemOf(path)) && NUMBERED.test(baseOf(path)));
  const subject = (path: string): string => baseOf(path).replace(ENDS_IN_UNDO, "").replace(/^\d+/, "");
  const isPaired = (path: string): boolean =>
    others.some(
      (other) =>
        compareVersions(numberOf(baseOf(other)), numberOf(baseOf(path))) === 0 || subject(other) === subject(path),
    ) ||
    (others.length > 0 && others.every((other) => ENDS_IN_UP.test(stemOf(other))));
  return scripts.filter(
    (path) =>
      sure.has(path) ||
      (ENDS_IN_UNDO.test(stemOf(path)) && !flywayKind(path) && !MAIN_FILE.test(path) && isPaired(path)),
  );
}

/** A folder beside the migrations may as well hold seeds or retired scripts, which must not run. */
function isNestedMigration(path: string, usual: readonly string[], forward: readonly string[]): boolean {
  if (usual.includes(path)) return false;
  // Flyway looks in every subfolder.
  if (flywayKind(path)) {
    const isSame = (other: string): boolean =>
      flywayKind(path) === "repeatable"
        ? baseOf(other) === baseOf(path)
        : compareVersions(versionOf(other), versionOf(path)) === 0;
    return !usual.some(isSame);
  }
  if (!NUMBERED.test(path)) return false;
  if (usual.length === 0) return true;
  const top = `${path.split("/")[0]}/`;
  const isAlone = forward.filter((other) => other.startsWith(top)).length === 1;
  return isAlone && `${posix.dirname(path)}/` === top && !NUMBERED.test(posix.basename(path));
}

/** Flyway's repeatable migrations come last, and a baseline before the version that it stands for. */
function inOrder(left: string, right: string): number {
  const isRepeatable = (path: string): number => Number(flywayKind(path) === "repeatable");
  const [first, second] = [left, right].map((path) => (flywayKind(path) ? baseOf(path) : stemOf(path)));
  return (
    isRepeatable(left) - isRepeatable(right) ||
    compareVersions(numberOf(first), numberOf(second)) ||
    BY_NUMBER.compare(first, second)
  );
}

/** Diesel has written its times both with dashes and without. */
function numberOf(name: string): bigint[] {
  const [top] = name.split("/");
  return versionOf(top.replace(DASHED_TIME, (_, year, month, day, time = "000000") => year + month + day + time));
}
