-- What `places` needs to answer searches. It runs once the rows are loaded, since an index is built fastest in one go.

CREATE INDEX IF NOT EXISTS cities_by_word ON cities USING fts5 (city) WITH (tokenize = 'unicode61 remove_diacritics 2');
CREATE INDEX IF NOT EXISTS cities_by_trigram ON cities USING fts5 (city)
  WITH (tokenize = 'trigram remove_diacritics 1', detail = none);

-- A point has the number of its zip code, which unlike a rowid outlasts a dump.
CREATE VIRTUAL TABLE IF NOT EXISTS zip_points USING rtree(id, south, north, west, east);
REPLACE INTO zip_points SELECT CAST(zip AS INTEGER), latitude, latitude, longitude, longitude FROM zip_codes;
CREATE TRIGGER IF NOT EXISTS zip_points_insert AFTER INSERT ON zip_codes BEGIN
  REPLACE INTO zip_points VALUES (CAST(new.zip AS INTEGER), new.latitude, new.latitude, new.longitude, new.longitude);
END;
CREATE TRIGGER IF NOT EXISTS zip_points_update AFTER UPDATE OF zip, latitude, longitude ON zip_codes BEGIN
  DELETE FROM zip_points WHERE id = CAST(old.zip AS INTEGER);
  REPLACE INTO zip_points VALUES (CAST(new.zip AS INTEGER), new.latitude, new.latitude, new.longitude, new.longitude);
END;
CREATE TRIGGER IF NOT EXISTS zip_points_delete AFTER DELETE ON zip_codes BEGIN
  DELETE FROM zip_points WHERE id = CAST(old.zip AS INTEGER);
END;

-- The cities whose name starts with `q`, largest first. In quotes, whatever was typed is words and not syntax.
CREATE OR REPLACE FUNCTION complete_city(q TEXT, most INTEGER DEFAULT 5) BEGIN
  WITH
    typed(text) AS (SELECT ' ' || lower(replace(replace(:q, '"', ' '), '.', ' '))),
    spelt(text) AS (SELECT replace(replace(replace(text, ' st ', ' saint '), ' ft ', ' fort '), ' mt ', ' mount ') FROM typed)
  SELECT cities.city, state
  FROM cities_by_word((SELECT '^"' || typed.text || '"* OR ^"' || spelt.text || '"*' FROM typed, spelt)) AS found
  JOIN cities ON cities.rowid = found.rowid
  ORDER BY zip_count DESC, cities.city, state LIMIT max(0, min(:most, 100));
END;

-- The index finds the names that have any three letters in a row in common with `q`. They are then ordered by the share
-- of such trigrams that they have in common, where the spaces at each end make the first and last letters count too.
-- Two letters that have changed places can spoil every trigram of a short name, so those spellings are looked up whole.
CREATE OR REPLACE FUNCTION find_city(q TEXT, most INTEGER DEFAULT 5) BEGIN
  WITH
    typed(text) AS (SELECT '  ' || lower(trim(replace(substr(:q, 1, 40), '"', ' '))) || ' '),
    trigrams(letters) AS MATERIALIZED (
      SELECT DISTINCT substr(text, value, 3) FROM typed, generate_series(1, length(text) - 2)
    ),
    swaps(name) AS MATERIALIZED (
      SELECT trim(substr(text, 1, value - 1) || substr(text, value + 1, 1) || substr(text, value, 1) || substr(text, value + 2))
      FROM typed, generate_series(3, length(text) - 2)
    ),
    candidates AS (
      SELECT rowid AS id FROM cities_by_trigram((SELECT group_concat('"' || letters || '"', ' OR ') FROM trigrams))
      UNION
      SELECT rowid FROM cities_by_word((SELECT coalesce(group_concat('^"' || name || '"', ' OR '), '""') FROM swaps))
    ),
    compared AS MATERIALIZED (
      SELECT city, state, zip_count,
        (SELECT count(*) FROM trigrams WHERE instr('  ' || lower(city) || ' ', letters)) AS shared
      FROM candidates JOIN cities ON cities.rowid = id
    )
  SELECT city, state FROM compared
  ORDER BY
    max(1.0 * shared / ((SELECT count(*) FROM trigrams) + length(city) + 1 - shared), 0.9 * (lower(city) IN swaps)) DESC,
    zip_count DESC, city, state
  LIMIT max(0, min(:most, 100));
END;

-- A square round the point doubles until it holds enough zip codes. None of those is further away than the square's
-- corner, so the nearest all lie in a circle of that radius, and the tree is searched for the box round that circle.
CREATE OR REPLACE FUNCTION nearest_zips(lat REAL, lon REAL, most INTEGER DEFAULT 5) BEGIN
  SELECT RAISE(ABORT, 'lat must be from -90 to 90, and lon from -180 to 180.')
  WHERE (abs(:lat) <= 90 AND abs(:lon) <= 180) IS NOT TRUE;
  WITH RECURSIVE
    square(reach) AS (
      SELECT 0.02 UNION ALL SELECT 2 * reach FROM square
      WHERE reach < 360 AND min(:most, 100) > (
        SELECT count(*) FROM (
          SELECT 1 FROM zip_points CROSS JOIN zip_codes ON zip = printf('%05d', id)
          WHERE north >= :lat - reach AND south <= :lat + reach AND east >= :lon - reach AND west <= :lon + reach LIMIT 100
        )
      )
    ),
    circle(radius) AS (SELECT 1.42 * max(reach) FROM square),
    width(radius, half) AS (
      SELECT radius, iif(abs(:lat) + radius < 90, degrees(asin(sin(radians(radius)) / cos(radians(:lat)))), 360) FROM circle
    ),
    box(radius, half) AS MATERIALIZED (SELECT radius, iif(abs(:lon) + half < 180, half, 360) FROM width),
    measured AS (
      SELECT zip, city, state, 12742 * asin(min(1, sqrt(
        pow(sin(radians(latitude - :lat) / 2), 2)
        + cos(radians(latitude)) * cos(radians(:lat)) * pow(sin(radians(longitude - :lon) / 2), 2)
      ))) AS distance
      FROM box CROSS JOIN zip_points CROSS JOIN zip_codes ON zip = printf('%05d', id)
      WHERE north >= :lat - radius AND south <= :lat + radius AND east >= :lon - half AND west <= :lon + half
    )
  SELECT zip, city, state, round(distance, 1) AS km FROM measured ORDER BY distance, zip LIMIT max(0, min(:most, 100));
END;
