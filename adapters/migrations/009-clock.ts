export default `
create table clock_watch (
  only_row boolean primary key default true check (only_row),
  seen timestamptz not null,
  jump bigint not null default 0,
  waited bigint not null default 0,
  stray_node text,
  stray_drift bigint not null default 0,
  stray_noticed timestamptz
);

-- The clock may be wrong at the very start that brings this table, so begin from what is stored.
insert into clock_watch (seen)
select max(at) from (select max(at) as at from audit_log union all select max(created) from signing_keys) known
having max(at) is not null;
`;
