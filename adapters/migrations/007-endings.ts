export default `
-- Offline access outlives its session, and must still end with a lost phone. Both are null for older grants.
alter table grants add origin_session uuid, add credentials uuid[];
create index on grants (client_id);

-- These two stand for TOTP and recovery codes. Older sessions did not record which they used.
update sessions set credentials = credentials
  || '{00000000-0000-0000-0000-000000000001, 00000000-0000-0000-0000-000000000002}'::uuid[]
where last_totp_auth is not null;

-- Tokens from step-ups that raced in one browser.
alter table sessions add rivals jsonb not null default '[]';

-- When a client's own tokens were last ended: all of them, or their use of one scope or resource.
alter table clients add withdrawn jsonb not null default '{}';

-- A request that waits for a member goes with its client.
alter table oidc_artifacts add client_id text references clients on delete cascade;
create index on oidc_artifacts (client_id) where client_id is not null;

-- Setup links end for good with the first admin, however that admin is made.
create or replace function end_setup_links() returns trigger language plpgsql as $$
begin
  delete from flows where kind = 'setup link';
  return null;
end $$;
create trigger end_setup_links after insert on member_roles
  for each row when (new.role = 'admin') execute function end_setup_links();
delete from flows where kind = 'setup link' and exists (select from member_roles where role = 'admin');
`;
