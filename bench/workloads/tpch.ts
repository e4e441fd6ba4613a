// Queries that ask the 22 questions of TPC-H, of the data in datasets/tpch.ts.
import type { Workload } from "./workload.ts";

const NET = "l_extendedprice * (1 - l_discount)";

const QUERIES: Readonly<Record<string, string>> = {
  "prices by status": `SELECT l_returnflag, l_linestatus, sum(l_quantity) AS units, sum(l_extendedprice) AS gross,
      sum(${NET}) AS net, sum(${NET} * (1 + l_tax)) AS charged, avg(l_quantity) AS size, avg(l_discount) AS discount, count(*) AS n
    FROM lineitem WHERE l_shipdate <= date('1998-12-01', '-90 days') GROUP BY 1, 2 ORDER BY 1, 2`,
  "cheapest supplier": `SELECT s_acctbal, s_name, n_name, p_partkey
    FROM part JOIN partsupp ON ps_partkey = p_partkey JOIN supplier ON s_suppkey = ps_suppkey
      JOIN nation ON n_nationkey = s_nationkey JOIN region ON r_regionkey = n_regionkey
    WHERE p_size < 10 AND p_type LIKE '%BRASS' AND r_name = 'EAST' AND ps_supplycost = (
      SELECT min(ps_supplycost) FROM partsupp JOIN supplier ON s_suppkey = ps_suppkey JOIN nation ON n_nationkey = s_nationkey
        JOIN region ON r_regionkey = n_regionkey WHERE ps_partkey = p_partkey AND r_name = 'EAST')
    ORDER BY s_acctbal DESC, s_name, p_partkey LIMIT 100`,
  "unshipped orders": `SELECT l_orderkey, sum(${NET}) AS revenue, o_orderdate
    FROM customer JOIN orders ON o_custkey = c_custkey JOIN lineitem ON l_orderkey = o_orderkey
    WHERE c_mktsegment = 'BUILDING' AND o_orderdate < '1995-03-15' AND l_shipdate > '1995-03-15'
    GROUP BY l_orderkey, o_orderdate ORDER BY revenue DESC, l_orderkey LIMIT 10`,
  "late orders": `SELECT o_orderpriority, count(*) AS n FROM orders
    WHERE o_orderdate >= '1993-07-01' AND o_orderdate < '1993-10-01'
      AND EXISTS (SELECT 1 FROM lineitem WHERE l_orderkey = o_orderkey AND l_commitdate < l_receiptdate)
    GROUP BY 1 ORDER BY 1`,
  "local trade": `SELECT n_name, sum(${NET}) AS revenue
    FROM customer JOIN orders ON o_custkey = c_custkey JOIN lineitem ON l_orderkey = o_orderkey
      JOIN supplier ON s_suppkey = l_suppkey AND s_nationkey = c_nationkey
      JOIN nation ON n_nationkey = s_nationkey JOIN region ON r_regionkey = n_regionkey
    WHERE r_name = 'WEST' AND o_orderdate >= '1994-01-01' AND o_orderdate < '1995-01-01' GROUP BY 1 ORDER BY 2 DESC`,
  "cost of discounts": `SELECT sum(l_extendedprice * l_discount) AS lost FROM lineitem
    WHERE l_shipdate >= '1994-01-01' AND l_shipdate < '1995-01-01' AND l_discount BETWEEN 0.05 AND 0.07 AND l_quantity < 24`,
  "trade of two nations": `SELECT seller.n_name AS seller, buyer.n_name AS buyer, substr(l_shipdate, 1, 4) AS year, sum(${NET}) AS revenue
    FROM lineitem JOIN supplier ON s_suppkey = l_suppkey JOIN orders ON o_orderkey = l_orderkey
      JOIN customer ON c_custkey = o_custkey
      JOIN nation seller ON seller.n_nationkey = s_nationkey JOIN nation buyer ON buyer.n_nationkey = c_nationkey
    WHERE (seller.n_name = 'NATION 6' AND buyer.n_name = 'NATION 7' OR seller.n_name = 'NATION 7' AND buyer.n_name = 'NATION 6')
      AND l_shipdate BETWEEN '1995-01-01' AND '1996-12-31' GROUP BY 1, 2, 3 ORDER BY 1, 2, 3`,
  "market share": `SELECT strftime('%Y', o_orderdate) AS year, total(iif(s_nationkey = 3, ${NET}, 0)) / sum(${NET}) AS share
    FROM part JOIN lineitem ON l_partkey = p_partkey JOIN supplier ON s_suppkey = l_suppkey
      JOIN orders ON o_orderkey = l_orderkey JOIN customer ON c_custkey = o_custkey
      JOIN nation ON n_nationkey = c_nationkey JOIN region ON r_regionkey = n_regionkey
    WHERE r_name = 'SOUTH' AND o_orderdate BETWEEN '1995-01-01' AND '1996-12-31' AND p_type = 'BASIC STEEL' GROUP BY 1 ORDER BY 1`,
  "profit by nation": `SELECT n_name, substr(o_orderdate, 1, 4) AS year, sum(${NET} - ps_supplycost * l_quantity) AS profit
    FROM lineitem JOIN part ON p_partkey = l_partkey JOIN supplier ON s_suppkey = l_suppkey
      JOIN partsupp ON ps_partkey = l_partkey AND ps_suppkey = l_suppkey
      JOIN orders ON o_orderkey = l_orderkey JOIN nation ON n_nationkey = s_nationkey
    WHERE p_name LIKE '%green%' GROUP BY 1, 2 ORDER BY 1, 2 DESC`,
  returns: `SELECT c_custkey, c_name, sum(${NET}) AS revenue, c_acctbal, n_name, c_phone, c_comment
    FROM customer JOIN orders ON o_custkey = c_custkey JOIN lineitem ON l_orderkey = o_orderkey JOIN nation ON n_nationkey = c_nationkey
    WHERE o_orderdate >= '1993-10-01' AND o_orderdate < '1994-01-01' AND l_returnflag = 'R'
    GROUP BY c_custkey, c_name, c_acctbal, c_phone, n_name, c_comment ORDER BY revenue DESC, c_custkey LIMIT 20`,
  "valuable stock": `WITH stock AS (SELECT ps_partkey, ps_supplycost * ps_availqty AS worth
      FROM partsupp JOIN supplier ON s_suppkey = ps_suppkey JOIN nation ON n_nationkey = s_nationkey WHERE n_name = 'NATION 7')
    SELECT ps_partkey, sum(worth) AS total FROM stock GROUP BY 1 HAVING total > (SELECT sum(worth) / 1000 FROM stock)
    ORDER BY 2 DESC, 1`,
  "late by mode": `SELECT l_shipmode, sum(CASE WHEN o_orderpriority IN ('1-URGENT', '2-HIGH') THEN 1 ELSE 0 END) AS high,
      sum(CASE WHEN o_orderpriority NOT IN ('1-URGENT', '2-HIGH') THEN 1 ELSE 0 END) AS low
    FROM orders JOIN lineitem ON l_orderkey = o_orderkey
    WHERE l_shipmode IN ('MAIL', 'SHIP') AND l_commitdate < l_receiptdate AND l_shipdate < l_commitdate
      AND l_receiptdate >= '1994-01-01' AND l_receiptdate < '1995-01-01' GROUP BY 1 ORDER BY 1`,
  "orders per customer": `SELECT placed, count(*) AS customers FROM (
      SELECT count(o_orderkey) AS placed FROM customer
        LEFT JOIN orders ON o_custkey = c_custkey AND o_comment NOT LIKE '%special%requests%' GROUP BY c_custkey)
    GROUP BY 1 ORDER BY 2 DESC, 1 DESC`,
  "share of promotions": `SELECT 100 * sum(CASE WHEN p_type LIKE 'PROMO%' THEN ${NET} ELSE 0 END) / sum(${NET}) AS percent
    FROM lineitem JOIN part ON p_partkey = l_partkey WHERE l_shipdate >= '1995-09-01' AND l_shipdate < '1995-10-01'`,
  "best supplier": `WITH earned AS (SELECT l_suppkey AS supplier, sum(${NET}) AS revenue FROM lineitem
      WHERE l_shipdate >= '1996-01-01' AND l_shipdate < '1996-04-01' GROUP BY 1)
    SELECT s_suppkey, s_name, revenue FROM supplier JOIN earned ON supplier = s_suppkey
    WHERE revenue = (SELECT max(revenue) FROM earned) ORDER BY 1`,
  "suppliers per kind": `SELECT p_brand, p_type, p_size, count(DISTINCT ps_suppkey) AS suppliers
    FROM partsupp JOIN part ON p_partkey = ps_partkey
    WHERE p_brand != 'Brand 4' AND p_type NOT LIKE 'LARGE%' AND p_size IN (3, 9, 14, 19, 23, 36, 45, 49)
      AND ps_suppkey NOT IN (SELECT s_suppkey FROM supplier WHERE s_comment LIKE '%customer%complaints%')
    GROUP BY 1, 2, 3 ORDER BY 4 DESC, 1, 2, 3`,
  "small lines": `SELECT sum(l_extendedprice) / 7 AS yearly FROM lineitem JOIN part ON p_partkey = l_partkey
    WHERE p_brand = 'Brand 23' AND p_container LIKE 'MED%'
      AND l_quantity < (SELECT 0.2 * avg(l_quantity) FROM lineitem WHERE l_partkey = p_partkey)`,
  "large orders": `SELECT c_name, o_orderkey, o_orderdate, o_totalprice, sum(l_quantity) AS units
    FROM customer JOIN orders ON o_custkey = c_custkey JOIN lineitem ON l_orderkey = o_orderkey
    WHERE o_orderkey IN (SELECT l_orderkey FROM lineitem GROUP BY 1 HAVING sum(l_quantity) > 240)
    GROUP BY c_name, o_orderkey ORDER BY o_totalprice DESC, o_orderkey LIMIT 100`,
  "three kinds of part": `SELECT sum(${NET}) AS revenue FROM lineitem JOIN part ON p_partkey = l_partkey
    WHERE l_shipmode IN ('AIR', 'COURIER') AND l_shipinstruct = 'IN PERSON' AND (
      p_brand = 'Brand 12' AND p_container IN ('SM BOX', 'SM CASE') AND l_quantity BETWEEN 1 AND 21 AND p_size BETWEEN 1 AND 25
      OR p_brand = 'Brand 23' AND p_container IN ('MED BAG', 'MED BOX') AND l_quantity BETWEEN 10 AND 30 AND p_size BETWEEN 1 AND 35
      OR p_brand = 'Brand 9' AND p_container IN ('LG BOX', 'LG CASE') AND l_quantity BETWEEN 20 AND 40 AND p_size BETWEEN 1 AND 45)`,
  "surplus stock": `SELECT s_name, s_phone FROM supplier JOIN nation ON n_nationkey = s_nationkey
    WHERE n_name = 'NATION 4' AND s_suppkey IN (SELECT ps_suppkey FROM partsupp
      WHERE ps_partkey IN (SELECT p_partkey FROM part WHERE p_name LIKE 'olive%')
        AND ps_availqty > (SELECT 0.5 * sum(l_quantity) FROM lineitem WHERE l_partkey = ps_partkey AND l_suppkey = ps_suppkey
          AND l_shipdate >= '1994-01-01' AND l_shipdate < '1995-01-01')) ORDER BY 1`,
  "suppliers who were alone late": `SELECT s_name, count(*) AS waits
    FROM supplier JOIN lineitem own ON own.l_suppkey = s_suppkey JOIN orders ON o_orderkey = own.l_orderkey
      JOIN nation ON n_nationkey = s_nationkey
    WHERE o_orderstatus = 'F' AND own.l_receiptdate > own.l_commitdate AND n_name = 'NATION 20'
      AND EXISTS (SELECT 1 FROM lineitem other WHERE other.l_orderkey = own.l_orderkey AND other.l_suppkey != own.l_suppkey)
      AND NOT EXISTS (SELECT 1 FROM lineitem other WHERE other.l_orderkey = own.l_orderkey AND other.l_suppkey != own.l_suppkey
        AND other.l_receiptdate > other.l_commitdate)
    GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 100`,
  "idle rich customers": `SELECT substr(c_phone, 1, 2) AS code, count(*) AS n, sum(c_acctbal) AS balance FROM customer
    WHERE substr(c_phone, 1, 2) IN ('13', '17', '18', '23', '29', '30', '31')
      AND c_acctbal > (SELECT avg(c_acctbal) FROM customer WHERE c_acctbal > 0)
      AND NOT EXISTS (SELECT 1 FROM orders WHERE o_custkey = c_custkey) GROUP BY 1 ORDER BY 1`,
};

export const TPCH_WORKLOADS: readonly Workload[] = Object.entries(QUERIES).map(([name, sql], at) => ({
  name: `tpch ${at + 1}: ${name}`,
  sql,
}));
