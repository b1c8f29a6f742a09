export default `
create table passkeys (
  id uuid primary key,
  member_id uuid not null references members on delete cascade,
  credential_id text not null unique,
  public_key bytea not null,
  counter bigint not null,
  name text not null,
  created timestamptz not null,
  last_used timestamptz
);
create index on passkeys (member_id);

create table totp_seeds (
  member_id uuid primary key references members on delete cascade,
  sealed_seed bytea not null,
  last_step bigint not null,
  created timestamptz not null
);

create table recovery_codes (
  member_id uuid references members on delete cascade,
  code_hash bytea,
  primary key (member_id, code_hash)
);

create table keyfobs (
  id uuid primary key,
  member_id uuid not null references members on delete cascade,
  uid_hash bytea not null unique,
  created timestamptz not null,
  last_used timestamptz
);
create index on keyfobs (member_id);

-- The passkeys and the fob that a session has used, so that losing one ends it.
alter table sessions add credentials uuid[] not null default '{}';

alter table members add passkey_offer_dismissed boolean not null default false;
`;
