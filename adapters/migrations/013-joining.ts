export default `
-- One row, once an admin has set anything.
create table join_settings (
  only_row boolean primary key default true check (only_row),
  agreement text,
  approvers text references roles on delete set null,
  contact text
);

create table join_links (
  id uuid primary key,
  token_hash bytea not null unique,
  -- So that the poster can be printed again.
  sealed_token bytea not null,
  approval boolean not null,
  uses integer,
  used integer not null default 0 check (used <= uses),
  until date,
  withdrawn boolean not null default false,
  created timestamptz not null
);

create table join_link_roles (
  link_id uuid references join_links on delete cascade,
  role text references roles on delete cascade check (role <> 'admin'),
  primary key (link_id, role)
);

-- Apart from members, so that no way in can take an applicant for one.
create table applicants (
  id uuid primary key,
  email text not null unique,
  name text not null,
  link_id uuid not null references join_links,
  field_values jsonb not null,
  agreement_url text,
  agreed_at timestamptz,
  applied timestamptz not null
);
create index on applicants (applied);

create table agreements (
  member_id uuid not null references members on delete cascade,
  url text not null,
  at timestamptz not null,
  primary key (member_id, url)
);
`;
