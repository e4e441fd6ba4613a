import { DatabaseClient } from "quiredb/client";
import { describe, expect, test } from "vitest";
import { ADMIN_KEY, type Service, serviceForTests } from "../support/service.ts";
import { LIBRARY } from "./drivers.ts";

async function callAs(service: Service, db: string, grant: object) {
  const { token } = (await service.call("POST", `${db}/tokens`, grant)).body;
  return async (method: string, path: string) => {
    const response = await service.fetch(method, `${db}/app${path}`, undefined, {
      headers: { authorization: `Bearer ${token}` },
    });
    return { status: response.status, body: await response.json() };
  };
}

describe("the timesheets example", () => {
  const service = serviceForTests("examples/timesheets/worker.ts");

  test("a project costs what each day's rate makes it, and closing it gives the final cost", async () => {
    await service.call("PUT", "/db/acme", { schema: "timesheets" });
    await service.rows(
      "/db/acme",
      `INSERT INTO clients(name) VALUES ('Harbour'); INSERT INTO employees(name) VALUES ('Welder'), ('Diver');
       INSERT INTO projects(client_id, name) VALUES (1, 'Pier'), (1, 'Crane');
       INSERT INTO employee_rates VALUES (1, '2026-01-01', 6000), (1, '2026-02-01', 9000), (2, '2026-01-15', 10000);
       INSERT INTO timesheets(employee_id, project_id, day, minutes) VALUES
         (1, 1, '2026-01-31', 60), (1, 1, '2026-02-01', 30), (1, 2, '2026-02-01', 480),
         (2, 1, '2026-01-14', 45), (2, 1, '2026-03-01', 10)`,
    );
    const body = {
      project: "Pier",
      cents: 12_167,
      employees: [
        { employee: "Diver", minutes: 55, unpricedMinutes: 45, cents: 1667 },
        { employee: "Welder", minutes: 90, unpricedMinutes: 0, cents: 10_500 },
      ],
    };
    const reader = await callAs(service, "/db/acme", { access: "read" });
    expect(await reader("GET", "/projects/1/cost")).toEqual({ status: 200, body });
    expect(await reader("GET", "/projects/9/cost")).toMatchObject({
      status: 404,
      body: { message: "There is no such project." },
    });
    expect((await reader("POST", "/projects/1/close")).status).toBe(403);
    expect(await service.call("POST", "/db/acme/app/projects/1/close")).toEqual({ status: 200, body });
    expect(await service.rows("/db/acme", "SELECT status FROM projects")).toEqual([["closed"], ["planned"]]);
  });
});

describe("a route of one's own", () => {
  const service = serviceForTests("test/orm/own-routes-worker.ts");
  const added = async (db: string) => (await service.rows(db, "SELECT code FROM countries WHERE name = 'new'")).flat();

  test("needs a token, and is held to its grants and row policies", async () => {
    const db = await service.create(LIBRARY);
    expect((await service.fetch("GET", `${db}/app/countries`, undefined, { headers: {} })).status).toBe(401);
    await service.call("PUT", `${db}/policies/countries`, { using: "code = auth('home')" });
    const greek = await callAs(service, db, { access: "write", claims: { home: "gr" } });
    expect((await greek("GET", "/who")).body).toMatchObject({
      level: "write",
      claims: { home: "gr" },
      db: db.slice(4),
      hasBindings: true,
    });
    expect((await greek("GET", "/countries")).body).toEqual([{ code: "gr", name: "Greece" }]);
    expect((await greek("POST", "/add/x")).status).toBe(403);
    expect((await greek("GET", "/missing")).body.code).toBe("unknown_route");
    for (const method of ["connect", "serialize"]) {
      expect((await greek("GET", `/escape/${method}`)).body.message).toContain(
        `${method}() is not available in a route`,
      );
    }
    const stranger = await callAs(service, db, { access: "read", tables: ["books"] });
    expect((await stranger("GET", "/countries")).status).toBe(403);
  });

  test("writes atomically and in its turn, and never through read", async () => {
    const db = await service.create(LIBRARY);
    expect((await service.call("POST", `${db}/app/write-in-read`)).body.code).toBe("SQLITE_READONLY");
    expect(await service.call("POST", `${db}/app/add/gr`)).toMatchObject({
      status: 409,
      body: { code: "SQLITE_CONSTRAINT_PRIMARYKEY" },
    });
    const client = new DatabaseClient({ url: service.url + db, token: ADMIN_KEY });
    const [waiting] = await client.transaction(async (transaction) => {
      await transaction.sql("INSERT INTO countries VALUES ('a', 'new')");
      const write = service.call("POST", `${db}/app/add/b`);
      expect((await service.call("GET", `${db}/app/countries`)).body).toHaveLength(3);
      return [write];
    });
    expect((await waiting).status).toBe(200);
    expect(await added(db)).toEqual(["a", "b-first", "b"]);
  });

  test("the remote driver runs inside a Worker, through a binding", async () => {
    const answer = await service.call("GET", `/?through-binding=${await service.create(LIBRARY)}`);
    expect(answer.body).toEqual(["100000000000000000000", [7]]);
  });
});
