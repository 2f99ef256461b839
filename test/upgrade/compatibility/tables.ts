const COLUMNS = `
  select relname as table, attname as name, format_type(atttypid, atttypmod) as type, attnotnull as required,
    coalesce(pg_get_expr(adbin, adrelid), nullif(attidentity, '')::text) as default
  from pg_attribute join pg_class on pg_class.oid = attrelid left join pg_attrdef on (adrelid, adnum) = (attrelid, attnum)
  where relnamespace = current_schema()::regnamespace and relkind in ('r', 'p', 'v') and attnum > 0 and not attisdropped`;

// An index can be unique without being a constraint. A rule depends on each column that it names.
const RULES = `
  with rules as (
    select oid, conrelid as relation, pg_get_constraintdef(oid) as rule from pg_constraint where contype <> 'n'
    union all
    select indexrelid, indrelid, regexp_replace(pg_get_indexdef(indexrelid), '.* USING', 'UNIQUE INDEX') from pg_index
    where indisunique and indexrelid not in (select conindid from pg_constraint where contype in ('p', 'u')))
  select relname as table, rule, array(
    select attname::text from pg_depend join pg_attribute on (attrelid, attnum) = (refobjid, refobjsubid)
    where objid = rules.oid and refobjid = relation order by attnum) as columns
  from rules join pg_class on pg_class.oid = relation where relnamespace = current_schema()::regnamespace`;

const FUNCTIONS = `
  select oid::regprocedure::text as name from pg_proc where pronamespace = current_schema()::regnamespace`;

/** A database's real schema, through a connected client of `pg`. */
export async function readTables(client) {
  const rowsOf = async (query) => (await client.query(query)).rows;
  return { columns: await rowsOf(COLUMNS), rules: await rowsOf(RULES), functions: await rowsOf(FUNCTIONS) };
}

/** An older process must still be able to read what it read, and to write the rows that it wrote. */
export function describeTables(contract, { columns, rules, functions }) {
  for (const { table, name, type, required, default: fallback } of columns) {
    const column = `${table}.${name}`;
    for (const line of [table, column, `${column} as ${type}`, `${column} is ${required ? 'never null' : 'nullable'}`])
      contract.guarantee(line);
    if (fallback) contract.guarantee(`${column} has a default`);
    else if (required) contract.require(`${column} must be given`, table);
  }
  for (const { table, rule, columns: named } of rules) {
    // `on conflict` needs the unique rules, and deletions rely on the cascades.
    if (!rule.startsWith('CHECK')) contract.guarantee(`${table} ${rule}`);
    // A new constraint is a break only if all its columns are old. One on an added column is assumed to allow the rows
    // that an older process writes.
    contract.require(`${table} ${rule}`, named.length > 0 ? `${table}.${named.at(-1)}` : table);
  }
  for (const { name } of functions) contract.guarantee(`function ${name}`);
}
