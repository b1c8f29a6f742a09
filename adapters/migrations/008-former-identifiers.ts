export default `
-- Addresses, usernames and external ids that members once had, as keyed hashes.
create table former_identifiers (
  hash bytea not null,
  member_id uuid references members on delete set null,
  -- Only for an address: who moved the member away from it.
  left_by text,
  unique (hash, member_id)
);
create index on former_identifiers (member_id);

-- Those that the audit log knows of. SQL has no key, so the portal hashes them at first use.
create table unhashed_identifiers (
  field text not null,
  value text not null,
  member_id uuid references members on delete cascade,
  left_by text
);
insert into unhashed_identifiers
  select distinct on (field, value, case when field = 'email' then m.id end) field, value, m.id,
    case when field <> 'email' then null when actor = 'member:' || m.id then 'member'
      when actor like 'client:%' then 'source' else 'admin' end
  from audit_log a join members m on m.id = a.member_id,
    lateral (values ('email', m.email), ('username', m.username), ('externalId', m.external_id)) held (field, today),
    lower(detail -> field ->> 'from') value
  where event = 'member.changed' and value is not null and value is distinct from lower(today)
  order by field, value, case when field = 'email' then m.id end, a.id desc;
insert into unhashed_identifiers (field, value)
  select distinct 'externalId', member_id::text from audit_log where event = 'member.deleted' and member_id is not null;

-- Changing a column that a foreign key could refer to locks out every new session of that member until
-- the commit, which in an import is far off. No foreign key can refer to a partial index.
alter table members drop constraint members_email_unique, drop constraint members_external_id_unique;
create unique index members_email_unique on members (email) where email is not null;
create unique index members_external_id_unique on members (external_id) where external_id is not null;
`;
