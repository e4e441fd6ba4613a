/** A script of `count` tables, each with 20 columns. The ids of 600 are longer than one row of storage. */
export function wideSchema(count: number) {
  const columns = Array.from({ length: 19 }, (_, at) => `column_number_${at} TEXT`);
  return Array.from({ length: count }, (_, at) => `CREATE TABLE t${at}(id INTEGER PRIMARY KEY, ${columns})`).join(";");
}
