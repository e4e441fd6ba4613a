import type { Workload } from "./workload.ts";

export const CHINOOK_WORKLOADS: readonly Workload[] = [
  {
    name: "chinook: an invoice with its tracks",
    sql: `SELECT t.Name AS track, ar.Name AS artist, l.UnitPrice, l.Quantity
      FROM InvoiceLine l JOIN Track t USING (TrackId) JOIN Album al USING (AlbumId) JOIN Artist ar USING (ArtistId)
      WHERE l.InvoiceId = ? ORDER BY l.InvoiceLineId`,
    params: (random) => [random.int(1, 412)],
  },
  {
    name: "chinook: revenue by genre and country",
    sql: `SELECT g.Name, c.Country, round(sum(l.UnitPrice * l.Quantity), 2) AS revenue
      FROM Genre g, Track t, InvoiceLine l, Invoice i, Customer c
      WHERE t.GenreId = g.GenreId AND l.TrackId = t.TrackId AND i.InvoiceId = l.InvoiceId AND c.CustomerId = i.CustomerId
      GROUP BY g.Name, c.Country`,
  },
  {
    name: "chinook: tracks never sold",
    sql: `SELECT t.TrackId, t.Name FROM Track t LEFT JOIN InvoiceLine l USING (TrackId)
      WHERE l.InvoiceLineId IS NULL AND t.Milliseconds > 400000`,
  },
  {
    name: "chinook: playlist lengths",
    sql: `SELECT p.PlaylistId, p.Name, count(*) AS tracks, sum(t.Milliseconds) / 60000 AS minutes
      FROM Playlist p JOIN PlaylistTrack USING (PlaylistId) JOIN Track t USING (TrackId)
      GROUP BY p.PlaylistId HAVING count(*) > 10`,
  },
  {
    name: "chinook: best customers of each year",
    sql: `WITH spending AS (
        SELECT strftime('%Y', InvoiceDate) AS year, CustomerId, round(sum(Total), 2) AS total FROM Invoice GROUP BY 1, 2),
      ranked AS (SELECT *, rank() OVER (PARTITION BY year ORDER BY total DESC) AS place FROM spending)
      SELECT year, place, FirstName || ' ' || LastName AS name, total FROM ranked JOIN Customer USING (CustomerId)
      WHERE place <= 3`,
  },
];
