export default `
-- Without a row, the portal has its own look.
create table look (
  only_row boolean primary key default true check (only_row),
  colour text,
  welcome text,
  contact text,
  privacy text
);

-- An app's icon. The row with no app is the space's logo.
create table images (
  client_id text references clients on delete cascade,
  hash text not null,
  type text not null,
  bytes bytea not null,
  unique nulls not distinct (client_id)
);

create trigger renew_catalog before insert or update or delete on look
  for each statement execute function renew_catalog_version();
create trigger renew_catalog before insert or update or delete on images
  for each statement execute function renew_catalog_version();

-- What the first-run list cannot work out again each time.
create table first_run_marks (mark text primary key);
create index audit_log_test_mails on audit_log (at) where event = 'system.test-mail-sent';
`;
