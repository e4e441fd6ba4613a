import type { Reporter, TestModule } from "vitest/node";

/** Ends a run by naming the tests that `needs` skipped, under the tools that they lacked. */
export default class SkippedTests implements Reporter {
  onTestRunEnd(modules: readonly TestModule[]): void {
    const skipped = modules.flatMap((module) => [...module.children.allTests("skipped")]);
    const byTools = Map.groupBy(skipped, (test) => (test.meta() as { lacks?: string[] }).lacks?.join(" and "));
    for (const [tools, tests] of byTools) {
      if (!tools) continue;
      console.log(`Skipped for lack of ${tools}:`);
      // A whole `describe` takes one line.
      const groups = Map.groupBy(tests, (test) => {
        const isWhole = test.parent.type === "suite" && "lacks" in test.parent.meta();
        return `${test.module.relativeModuleId} > ${isWhole ? test.parent.fullName : test.fullName}`;
      });
      for (const [name, { length }] of groups) console.log(`  ${name}${length > 1 ? ` (${length} tests)` : ""}`);
    }
  }
}
