// Both kinds of replica keep the same rules, so the native one takes the engine's tests.
import { describe } from "vitest";
import { usual } from "../replica/devices.ts";

usual.kind = "native";

describe("the basics", async () => void (await import("../replica/replica.test.ts")));
describe("awkward schemas", async () => void (await import("../replica/awkward-schemas.test.ts")));
describe("previews", async () => void (await import("../replica/previews.test.ts")));
describe("live mode", async () => void (await import("../replica/live.test.ts")));
describe("faulty answers", async () => void (await import("../replica/faulty-answers.test.ts")));
describe("partial pulls", async () => void (await import("../replica/partial-pulls.test.ts")));
describe("edits", async () => void (await import("../replica/edits.test.ts")));
describe("the app's side", async () => void (await import("../replica/app-side.test.ts")));
describe("search", async () => void (await import("../replica/search.test.ts")));
describe("unseen changes", async () => void (await import("../replica/unseen-changes.test.ts")));
