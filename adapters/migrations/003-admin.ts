export default `
-- One short column to scan, so that search is quick without an extension.
alter table members add search text generated always as (
  lower(email || ' ' || coalesce(name, '') || ' ' || coalesce(username, '') || ' ' || coalesce(external_id, ''))
) stored;

create index audit_log_sign_ins on audit_log (at) where event = 'sign-in';
`;
