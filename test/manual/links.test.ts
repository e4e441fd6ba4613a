import { existsSync, globSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";

const DOCS = globSync("docs/**/*.md");
const prose = (page: string) => readFileSync(page, "utf8").replace(/^ *```[\s\S]*?^ *```$/gm, "");

function anchorsOf(page: string) {
  const anchor = (title: string) => title.toLowerCase().replace(/[^\w -]/g, "");
  return [...prose(page).matchAll(/^#+ (.*)$/gm)].map(([, title]) => anchor(title).replaceAll(" ", "-"));
}

test.each(["README.md", "CONTRIBUTING.md", ...DOCS])("each link of %s leads to a file and a heading", (page) => {
  const links = [...prose(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)];
  const broken = links.filter(([, path, anchor]) => {
    const target = path ? join(dirname(page), path) : page;
    return !existsSync(target) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

test("the README's table lists every page", () => {
  const listed = [...prose("README.md").matchAll(/^\| \[.*?\]\((docs\/.*?)\)/gm)].map(([, page]) => page);
  expect(listed.sort()).toEqual(DOCS.toSorted());
});

test("the paths that CONTRIBUTING.md names exist", () => {
  const paths = [...prose("CONTRIBUTING.md").matchAll(/`([\w.-]+\/[\w./-]*)`/g)].map(([, path]) => path);
  expect(paths).toContain("worker/objects/tenant-routes.ts");
  expect(paths.filter((path) => !existsSync(path))).toEqual([]);
});
