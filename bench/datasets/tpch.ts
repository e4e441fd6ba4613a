// A wholesaler in the shape of TPC-H. The tables and the spread of values follow that benchmark loosely, so that its
// kinds of query find rows. Neither the data nor the results are comparable with those of the real one.
import { Random } from "../../test/support/random.ts";
import type { Call, Cell } from "../protocol.ts";
import { type Dataset, fill, insertCalls } from "./dataset.ts";

const SCHEMA: readonly string[] = [
  "CREATE TABLE region (r_regionkey INTEGER PRIMARY KEY, r_name TEXT)",
  "CREATE TABLE nation (n_nationkey INTEGER PRIMARY KEY, n_name TEXT, n_regionkey INTEGER)",
  `CREATE TABLE supplier (s_suppkey INTEGER PRIMARY KEY, s_name TEXT, s_nationkey INTEGER, s_phone TEXT,
    s_acctbal DECIMAL(15, 2), s_comment TEXT)`,
  `CREATE TABLE customer (c_custkey INTEGER PRIMARY KEY, c_name TEXT, c_nationkey INTEGER, c_phone TEXT,
    c_acctbal DECIMAL(15, 2), c_mktsegment TEXT, c_comment TEXT)`,
  `CREATE TABLE part (p_partkey INTEGER PRIMARY KEY, p_name TEXT, p_brand TEXT, p_type TEXT, p_size INTEGER,
    p_container TEXT, p_retailprice DECIMAL(15, 2))`,
  `CREATE TABLE partsupp (ps_partkey INTEGER, ps_suppkey INTEGER, ps_availqty INTEGER, ps_supplycost DECIMAL(15, 2),
    ps_comment TEXT, PRIMARY KEY (ps_partkey, ps_suppkey))`,
  `CREATE TABLE orders (o_orderkey INTEGER PRIMARY KEY, o_custkey INTEGER, o_orderstatus TEXT, o_totalprice DECIMAL(15, 2),
    o_orderdate TEXT, o_orderpriority TEXT, o_shippriority INTEGER, o_comment TEXT)`,
  `CREATE TABLE lineitem (l_orderkey INTEGER, l_partkey INTEGER, l_suppkey INTEGER, l_linenumber INTEGER,
    l_quantity DECIMAL(15, 2), l_extendedprice DECIMAL(15, 2), l_discount DECIMAL(15, 2), l_tax DECIMAL(15, 2),
    l_returnflag TEXT, l_linestatus TEXT, l_shipdate TEXT, l_commitdate TEXT, l_receiptdate TEXT, l_shipinstruct TEXT,
    l_shipmode TEXT, l_comment TEXT, PRIMARY KEY (l_orderkey, l_linenumber))`,
  "CREATE INDEX orders_by_customer ON orders (o_custkey)",
  "CREATE INDEX lineitem_by_part ON lineitem (l_partkey, l_suppkey)",
];

const REGIONS = ["NORTH", "SOUTH", "EAST", "WEST", "CENTRE"];
const NATIONS = 25;
const SUPPLIERS_PER_PART = 4;
const SEGMENTS = ["CARS", "BUILDING", "FURNITURE", "HOMES", "MACHINES"];
const PRIORITIES = ["1-URGENT", "2-HIGH", "3-MEDIUM", "4-OPEN", "5-LOW"];
const MODES = ["AIR", "COURIER", "MAIL", "RAIL", "SHIP", "TRUCK", "PICKUP"];
const INSTRUCTIONS = ["IN PERSON", "CASH ON DELIVERY", "LEAVE AT DOOR", "NONE"];
const COLOURS = "amber black blue coral cream green grey ivory lemon navy olive peach plum red rose teal".split(" ");
const WORDS = "ask about late special parcels requests again quickly checked complaints customer final crates".split(
  " ",
);
const FIRST_DAY = Date.UTC(1992, 0);
const DAYS = 2400;
/** Lines that have arrived by this day may have been returned. */
const TODAY = 1260;

/** It has about four lines for each order. 15,000 orders are a hundredth of the smallest official size. */
export function tpchDataset(orders: number): Dataset {
  const customers = Math.ceil(orders / 10);
  const parts = Math.ceil(orders / 7.5);
  const suppliers = Math.max(NATIONS * 4, Math.ceil(orders / 150));
  const supplierOf = (part: number, choice: number): number =>
    ((part + choice * Math.floor(suppliers / SUPPLIERS_PER_PART - 1)) % suppliers) + 1;
  return {
    name: `tpch-${orders}`,
    schema: SCHEMA,
    *transactions(): Generator<Call[]> {
      const random = new Random(2);
      const money = (most: number): number => random.int(100, most * 100) / 100;
      const words = (list: string[], count: number): string =>
        Array.from({ length: count }, () => random.pick(list)).join(" ");
      const phone = (): string => `${random.int(10, 34)}-${random.int(100, 999)}-${random.int(1000, 9999)}`;
      const nation = (): number => random.int(1, NATIONS);
      yield* fill("region", REGIONS.length, (id) => [id, REGIONS[id - 1]]);
      yield* fill("nation", NATIONS, (id) => [id, `NATION ${id}`, (id % REGIONS.length) + 1]);
      yield* fill("supplier", suppliers, (id) => [
        id,
        `Supplier ${id}`,
        (id % NATIONS) + 1,
        phone(),
        money(9999),
        words(WORDS, 6),
      ]);
      yield* fill("customer", customers, (id) => [
        id,
        `Customer ${id}`,
        nation(),
        phone(),
        money(9999),
        random.pick(SEGMENTS),
        words(WORDS, 9),
      ]);
      yield* fill("part", parts, (id) => [
        id,
        words(COLOURS, 4),
        `Brand ${random.int(1, 25)}`,
        `${random.pick(["PROMO", "BASIC", "LARGE", "SMALL"])} ${random.pick(["BRASS", "STEEL", "TIN", "COPPER"])}`,
        random.int(1, 50),
        `${random.pick(["SM", "MED", "LG"])} ${random.pick(["BOX", "BAG", "CASE", "JAR"])}`,
        money(2000),
      ]);
      yield* fill("partsupp", parts * SUPPLIERS_PER_PART, (id) => {
        const part = Math.ceil(id / SUPPLIERS_PER_PART);
        return [part, supplierOf(part, id % SUPPLIERS_PER_PART), random.int(1, 9999), money(1000), words(WORDS, 12)];
      });
      const lines: Cell[][] = [];
      const addLine = (order: number, number: number, ordered: number): void => {
        const part = random.int(1, parts);
        const shipped = ordered + random.int(1, 121);
        const received = shipped + random.int(1, 30);
        const amounts = [random.int(1, 50), money(90_000), random.int(0, 10) / 100, random.int(0, 8) / 100];
        const flags = [received <= TODAY ? random.pick(["R", "A"]) : "N", shipped <= TODAY ? "F" : "O"];
        const dates = [shipped, ordered + random.int(30, 90), received].map(date);
        const delivery = [random.pick(INSTRUCTIONS), random.pick(MODES), words(WORDS, 4)];
        lines.push([
          order,
          part,
          supplierOf(part, random.int(0, 3)),
          number,
          ...amounts,
          ...flags,
          ...dates,
          ...delivery,
        ]);
      };
      for (const calls of fill("orders", orders, (id) => {
        const day = random.int(0, DAYS);
        for (let number = 1, count = random.int(1, 7); number <= count; number++) addLine(id, number, day);
        // A third of the customers never order.
        const customer = random.int(1, Math.ceil((customers * 2) / 3));
        return [
          id,
          customer,
          day < TODAY ? "F" : "O",
          money(400_000),
          date(day),
          random.pick(PRIORITIES),
          0,
          words(WORDS, 6),
        ];
      })) {
        yield calls;
        yield insertCalls("lineitem", lines.splice(0));
      }
    },
  };
}

function date(day: number): string {
  return new Date(FIRST_DAY + day * 86_400_000).toISOString().slice(0, 10);
}
