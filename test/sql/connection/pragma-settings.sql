PRAGMA no_such_pragma;
PRAGMA no_such_pragma = 1;
PRAGMA page_count;
PRAGMA encoding = latin1; -- @fails unsupported encoding: latin1
PRAGMA page_size = 1000;
PRAGMA page_size;
PRAGMA page_size = 1024;
PRAGMA page_size;
CREATE TABLE t(a);
PRAGMA page_size = 8192;
SELECT * FROM pragma_page_size, pragma_page_count, pragma_freelist_count, pragma_schema_version;
PRAGMA max_page_count;
PRAGMA max_page_count = 1;
PRAGMA max_page_count = 5;
INSERT INTO t VALUES (zeroblob(10000)); -- @fails database or disk is full
PRAGMA max_page_count = 0;
PRAGMA max_page_count = 99999999999;
INSERT INTO t VALUES (zeroblob(10000));
PRAGMA user_version = -7;
PRAGMA user_version;
PRAGMA user_version = 0x10;
PRAGMA user_version;
PRAGMA user_version = 4294967296;
PRAGMA user_version;
PRAGMA user_version('12abc');
PRAGMA user_version;
PRAGMA schema_version = 100;
CREATE TABLE u(a);
PRAGMA schema_version;
PRAGMA cache_size;
PRAGMA cache_size = -4000;
PRAGMA cache_size;
PRAGMA default_cache_size = -123;
PRAGMA default_cache_size;
PRAGMA busy_timeout = 250;
PRAGMA busy_timeout;
PRAGMA journal_mode = WAL;
PRAGMA locking_mode;
PRAGMA synchronous;
PRAGMA encoding;
PRAGMA encoding = latin1;
PRAGMA auto_vacuum;
PRAGMA wal_checkpoint(TRUNCATE);
PRAGMA optimize;
PRAGMA incremental_vacuum;
BEGIN;
PRAGMA synchronous = OFF; -- @fails Safety level may not be changed inside a transaction
COMMIT;

-- @new the spellings of a flag
PRAGMA recursive_triggers = yes;
PRAGMA recursive_triggers;
PRAGMA recursive_triggers = nonsense;
PRAGMA recursive_triggers;
PRAGMA recursive_triggers('TRUE');
PRAGMA recursive_triggers;
PRAGMA recursive_triggers = -1;
PRAGMA recursive_triggers;
PRAGMA recursive_triggers = 2;
PRAGMA recursive_triggers;

-- @new flags reach statements that were compiled before them
CREATE TABLE t(a);
SELECT 'a' LIKE 'A';
PRAGMA case_sensitive_like = ON;
SELECT 'a' LIKE 'A';
PRAGMA case_sensitive_like;
INSERT INTO t VALUES (1), (2);
PRAGMA count_changes = ON;
INSERT INTO t VALUES (1), (2);
DELETE FROM t WHERE a = 1;
PRAGMA count_changes = OFF;
PRAGMA query_only = ON;
INSERT INTO t VALUES (1), (2); -- @fails attempt to write a readonly database
CREATE TEMP TABLE scratch(a); -- @fails attempt to write a readonly database
PRAGMA user_version = 1; -- @fails attempt to write a readonly database
BEGIN IMMEDIATE; -- @fails attempt to write a readonly database
SELECT * FROM t;
PRAGMA query_only = OFF;

-- @new editing the schema by hand
CREATE TABLE t(a);
UPDATE sqlite_schema SET sql = 'CREATE TABLE t(b)'; -- @fails table sqlite_master may not be modified
PRAGMA writable_schema = ON;
UPDATE sqlite_schema SET sql = 'CREATE TABLE t(b)';
SELECT * FROM t;
PRAGMA writable_schema = RESET;
PRAGMA writable_schema;
SELECT * FROM t;
PRAGMA writable_schema = ON;
UPDATE sqlite_schema SET sql = 'CREATE TABLE t(';
PRAGMA writable_schema = RESET;
SELECT * FROM t; -- @fails malformed database schema (t) - incomplete input
PRAGMA writable_schema = ON;
UPDATE sqlite_schema SET sql = 'CREATE TABLE t(c)';
PRAGMA writable_schema = RESET;
SELECT * FROM t;

-- @new a limit that is no count changes nothing
PRAGMA analysis_limit = 100;
PRAGMA analysis_limit = -1;
PRAGMA analysis_limit = many;
PRAGMA analysis_limit = 4294967301;
PRAGMA journal_size_limit = 5000000000;
PRAGMA journal_size_limit = -5;
