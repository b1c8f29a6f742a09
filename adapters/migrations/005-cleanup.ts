export default `
create index on members (leave_date) where leave_date is not null;
create index on rate_limits (expires);
`;
