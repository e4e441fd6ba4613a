// A restricted connection has only the PRAGMAs listed here. The others count or show hidden rows, switch off
// constraints, change the file, or change what a policy or a trigger means.

import type { Schema } from "../schema/objects.ts";
import { isShadow } from "../schema/shadow-tables.ts";
import { parseBoolean } from "../syntax/pragma-value.ts";
import { foldName } from "../syntax/quote.ts";
import { mayUse } from "./privileges.ts";
import { notAuthorized, type Rights } from "./rights.ts";

type Permission = (argument: string | undefined, rights: Rights, schema: Schema) => boolean;

const always: Permission = () => true;
const toRead: Permission = (argument) => argument === undefined;
const toReadOrSwitchOn: Permission = (argument) => argument === undefined || parseBoolean(argument);
const withoutTableList: Permission = (_, { tables }) => tables === undefined;

/** The argument names a table, a view or an index. */
const onGrantedTable: Permission = (argument, rights, schema) => {
  if (argument === undefined) return true;
  const name = schema.indexes.get(foldName(argument))?.table.name ?? argument;
  return mayUse(rights, schema, name) && !isShadow(schema, name);
};

const PERMISSIONS: ReadonlyMap<string, Permission> = new Map(
  Object.entries({
    table_info: onGrantedTable,
    table_xinfo: onGrantedTable,
    foreign_key_list: onGrantedTable,
    index_list: onGrantedTable,
    index_info: onGrantedTable,
    index_xinfo: onGrantedTable,
    table_list: withoutTableList,
    collation_list: always,
    compile_options: always,
    database_list: always,
    function_list: always,
    module_list: always,
    pragma_list: always,
    query_only: always,
    foreign_keys: toReadOrSwitchOn,
    defer_foreign_keys: toReadOrSwitchOn,
    application_id: toRead,
    busy_timeout: toRead,
    data_version: toRead,
    encoding: toRead,
    journal_mode: toRead,
    page_size: toRead,
    schema_version: toRead,
    user_version: toRead,
  }),
);

export function requirePragmaGrant(rights: Rights, schema: Schema, name: string, argument: string | undefined): void {
  if (PERMISSIONS.get(foldName(name))?.(argument, rights, schema)) return;
  throw notAuthorized(`only an owner may run PRAGMA ${name}${argument === undefined ? "" : `(${argument})`}`);
}
