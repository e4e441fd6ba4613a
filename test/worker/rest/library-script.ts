export const LIBRARY = `
  CREATE TABLE authors(id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, born INTEGER, living BOOLEAN, facts JSON,
    mentor_id INTEGER REFERENCES authors);
  CREATE TABLE biographies(author_id INTEGER PRIMARY KEY REFERENCES authors, story TEXT);
  CREATE TABLE books(id INTEGER PRIMARY KEY, title TEXT NOT NULL, price REAL CHECK (price >= 0),
    stock INTEGER NOT NULL DEFAULT 7, author_id INTEGER REFERENCES authors(id));
  CREATE TABLE tags(id INTEGER PRIMARY KEY, label TEXT COLLATE NOCASE UNIQUE);
  CREATE TABLE book_tags(book_id REFERENCES books ON DELETE CASCADE, tag_id REFERENCES tags, PRIMARY KEY (book_id, tag_id));
  CREATE TABLE letters(id INTEGER PRIMARY KEY, sender INTEGER CONSTRAINT sent_by REFERENCES authors,
    receiver INTEGER REFERENCES authors);
  CREATE TABLE shelves(room TEXT, number INTEGER, colour TEXT, PRIMARY KEY (room, number)) WITHOUT ROWID;
  CREATE TABLE copies(id INTEGER PRIMARY KEY, book_id INTEGER REFERENCES books ON DELETE CASCADE, room TEXT, shelf INTEGER,
    FOREIGN KEY (room, shelf) REFERENCES shelves, UNIQUE (book_id, room, shelf));
  CREATE VIEW cheap_books AS SELECT id, title, author_id AS writer FROM books WHERE price < 10;

  INSERT INTO authors VALUES
    (1, 'Austen', 1775, 0, '{"home":{"town":"Bath"},"novels":6,"likes":["tea","walks"],"wed":false}', NULL),
    (2, 'Émile', 1840, 0, '{"home":{"town":"Paris"},"novels":20,"wed":true,"note":null}', 1),
    (3, 'Le Guin, Ursula', 1929, 1, NULL, 1), (4, 'anon', NULL, NULL, '[1,2]', 2);
  INSERT INTO biographies VALUES (1, 'Quiet');
  INSERT INTO books VALUES (1, 'Emma', 8.5, 3, 1), (2, 'Persuasion', 12, 0, 1), (3, 'Nana (abridged)', 8.5, 5, 2),
    (4, 'The Dispossessed', 15.25, 2, 3), (5, 'beowulf', NULL, 1, NULL);
  INSERT INTO tags VALUES (1, 'classic'), (2, 'Romance'), (3, 'space'), (4, 'unused');
  INSERT INTO book_tags VALUES (1, 1), (1, 2), (2, 2), (3, 1), (4, 3);
  INSERT INTO letters VALUES (1, 1, 2), (2, 1, 3);
  INSERT INTO shelves VALUES ('east', 1, 'red'), ('east', 2, 'blue'), ('west', 1, 'green');
  INSERT INTO copies VALUES (1, 1, 'east', 2), (2, 1, 'west', 1)`;
