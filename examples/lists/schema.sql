-- Keys are random, so that two offline devices never choose the same one.
CREATE TABLE lists (
  id TEXT PRIMARY KEY NOT NULL,
  founder TEXT NOT NULL DEFAULT (auth('sub')),
  name TEXT NOT NULL
);
CREATE TABLE members (
  list_id TEXT NOT NULL REFERENCES lists ON DELETE CASCADE,
  user_id TEXT NOT NULL,
  PRIMARY KEY (list_id, user_id)
);
CREATE TABLE items (
  id TEXT PRIMARY KEY NOT NULL DEFAULT (lower(hex(randomblob(16)))),
  list_id TEXT NOT NULL REFERENCES lists ON DELETE CASCADE,
  title TEXT NOT NULL,
  quantity INTEGER NOT NULL DEFAULT 1,
  done INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX lists_by_founder ON lists (founder);
CREATE INDEX members_by_user ON members (user_id);
CREATE INDEX items_by_list ON items (list_id);

-- A list's members see it, and only its founder changes it.
CREATE POLICY founded ON lists USING (founder = auth('sub'));
CREATE POLICY joined ON lists FOR SELECT USING (id IN (SELECT list_id FROM members WHERE user_id = auth('sub')));

-- The founder adds the first member. From then on any member may add or remove others.
CREATE POLICY first ON members FOR INSERT WITH CHECK (list_id IN (SELECT id FROM lists WHERE founder = auth('sub')));
CREATE POLICY joined ON members USING (list_id IN (SELECT list_id FROM members WHERE user_id = auth('sub')));

CREATE POLICY joined ON items USING (list_id IN (SELECT list_id FROM members WHERE user_id = auth('sub')));
