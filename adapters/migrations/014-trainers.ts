export default `
-- Deferred, because a restore may load a role before its managers.
alter table roles add managed_by text references roles on delete set null deferrable initially deferred,
  add term_days integer check (term_days > 0), add listed boolean not null default false,
  add check (managed_by is null or (managed_by <> name and name not in ('admin', 'member')));

-- granted_via is the kind of actor: member, terminal, client:ID and so on. Older grants have none of the three.
-- reminded_for is the last day that the holder has been mailed about.
alter table member_roles add granted_by uuid references members on delete set null,
  add granted_via text, add granted_at timestamptz, add reminded_for date;
create index on member_roles (granted_by) where granted_by is not null;
create index on member_roles (until) where until is not null;
`;
