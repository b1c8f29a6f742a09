export default `
-- Each client's last few refused requests. They name no member.
create table refused_requests (
  client_id text not null references clients on delete cascade,
  kind text not null,
  sent text not null,
  times bigint not null,
  last_at timestamptz not null,
  primary key (client_id, kind, sent)
);
create index on refused_requests (last_at);
`;
