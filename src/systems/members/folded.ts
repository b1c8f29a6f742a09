/**
 * SQL for a name as people search for it: without case, accents or a phone's curly apostrophe. Give it a column,
 * not a parameter: Postgres would normalize that while planning, which a SQL_ASCII database refuses.
 */
export const folded = (column: string): string =>
  `replace(lower(case when getdatabaseencoding() = 'UTF8'
     then regexp_replace(normalize(${column}, NFD), '[\\u0300-\\u036f]', '', 'g') else ${column} end), '’', '''')`;
