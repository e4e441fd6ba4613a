import { cloudflareTest } from "@cloudflare/vitest-plugin";
import { defineProject } from "vitest/config";

export default defineProject({
  root: import.meta.dirname,
  plugins: [
    cloudflareTest({
      main: "./blank-object.ts",
      miniflare: {
        compatibilityDate: "2026-12-01",
        durableObjects: { BLANK: { className: "Blank", useSQLite: true } },
      },
    }),
  ],
  test: { name: "storage", include: ["*.test.ts"], testTimeout: 120_000 },
});
