/** Customers, agents and an admin, with an audit table that nobody can edit. Every hidden value starts with `hush`. */
export const HELPDESK = `
  ALTER DEFAULT PRIVILEGES REVOKE ALL ON TABLES FROM PUBLIC;

  CREATE TABLE labels(id INTEGER PRIMARY KEY, name TEXT NOT NULL);
  CREATE POLICY look ON labels FOR SELECT USING (true);
  CREATE POLICY staff ON labels TO agent, admin USING (true) WITH CHECK (name <> '');

  CREATE TABLE tickets(
    id INTEGER PRIMARY KEY, requester TEXT NOT NULL DEFAULT (auth('sub')), title TEXT NOT NULL,
    status TEXT NOT NULL DEFAULT 'open', opened DATETIME DEFAULT CURRENT_TIMESTAMP, label INTEGER REFERENCES labels,
    triage TEXT DEFAULT 'hush: new' CHECK (triage LIKE 'hush%'), deleted_at TEXT);
  CREATE INDEX tickets_by_requester ON tickets(requester, triage);
  CREATE INDEX tickets_by_time ON tickets(opened);
  CREATE POLICY own ON tickets TO customer USING (requester = auth('sub'));
  CREATE POLICY staff ON tickets TO agent, admin USING (true);
  CREATE POLICY live ON tickets AS RESTRICTIVE TO customer, agent USING (deleted_at IS NULL);
  GRANT SELECT (id, requester, title, status, opened), INSERT (id, title), UPDATE (title) ON tickets TO customer;
  GRANT SELECT, INSERT, UPDATE ON tickets TO agent;
  GRANT ALL ON tickets TO admin;

  CREATE TABLE comments(
    id INTEGER PRIMARY KEY, ticket INTEGER NOT NULL REFERENCES tickets ON DELETE CASCADE,
    author TEXT NOT NULL DEFAULT (auth('sub')), body TEXT, internal INTEGER NOT NULL DEFAULT 0);
  CREATE POLICY visible ON comments AS RESTRICTIVE USING (ticket IN (SELECT id FROM tickets));
  CREATE POLICY look ON comments FOR SELECT USING (NOT internal OR auth('role') IN ('agent', 'admin'));
  CREATE POLICY own ON comments USING (author = auth('sub'));

  CREATE TABLE audit(id INTEGER PRIMARY KEY, ticket INTEGER, who TEXT, what TEXT);
  GRANT SELECT ON audit TO admin;
  CREATE TRIGGER audit_tickets AFTER UPDATE ON tickets BEGIN
    INSERT INTO audit(ticket, who, what) VALUES (NEW.id, auth('sub'), 'hush: was ' || OLD.title);
  END;`;

export const HELPDESK_ROWS = `
  INSERT INTO labels VALUES (1, 'bug');
  INSERT INTO tickets(id, requester, title, opened, label, triage, deleted_at) VALUES
    (1, 'ann', 'printer', '2020-01-01 00:00:00', 1, 'hush: z', NULL), (2, 'bob', 'hush: of bob', '2020-01-02 00:00:00', 1, 'hush: b', NULL),
    (3, 'ann', 'hush: deleted', '2020-01-03 00:00:00', 1, 'hush: c', 'then'), (4, 'ann', 'screen', '2020-01-01 00:00:00', 1, 'hush: a', NULL);
  INSERT INTO comments VALUES (1, 1, 'gus', 'on it', 0), (2, 1, 'gus', 'hush: internal', 1), (3, 2, 'bob', 'hush: his', 0);
  INSERT INTO audit VALUES (1, 1, 'gus', 'hush: audited')`;
