export default `
alter table members drop search, add given_name text, add family_name text,
  add updated_at timestamptz not null default now(), add fallback_username text;

-- As in src/systems/fallback-usernames.ts, but a name with accents gives way to the address.
update members set updated_at = created, fallback_username = coalesce(
  (select lower(left(word, 13) collate "C")
   from (values (1, substring(name from '^([A-Za-z]{2,})($|[ ,.@-])')), (2, substring(email from '^[a-z]{2,}'))) words (rank, word)
   where word !~* '^(admin|root$|sysop|system|superuser|moderator|staff|support|(web|post|host)master)'
   order by rank limit 1),
  'member') || '-' || left(id::text, 6);

do $$ begin
  loop
    update members set fallback_username = left(fallback_username, -6) || left(gen_random_uuid()::text, 6)
    where fallback_username ~ '-[0-9]+$' or id in (
      select id from (select id, row_number() over (partition by fallback_username order by created, id) from members) ranked
      where row_number > 1
      union select m.id from members m join (
        select username from members union all select value from unhashed_identifiers where field = 'username'
      ) chosen on translate(lower(chosen.username), '._-', '') = replace(m.fallback_username, '-', ''));
    exit when not found;
  end loop;
end $$;

-- The default is for rows added by plain SQL. Nothing draws again there, so its code is longer.
alter table members alter fallback_username set not null,
  alter fallback_username set default 'member-' || left(md5(gen_random_uuid()::text), 13),
  add search text generated always as (
    lower(email || ' ' || coalesce(name, '') || ' ' || coalesce(username, '') || ' ' || coalesce(external_id, '')
      || coalesce(' ' || given_name, '') || coalesce(' ' || family_name, ''))
  ) stored;
create unique index members_fallback_username_unique on members (fallback_username);
`;
