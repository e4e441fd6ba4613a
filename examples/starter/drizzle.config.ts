import { defineConfig } from "drizzle-kit";

export default defineConfig({
  dialect: "sqlite",
  // With this driver, drizzle-kit also writes drizzle/migrations.js, which a Worker can import.
  driver: "durable-sqlite",
  schema: "./src/schema.ts",
  out: "./drizzle",
});
