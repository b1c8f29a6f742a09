export default `
-- Discourse keeps a member in a group until told otherwise, even when no ClaimSet names it any more.
alter table clients add groups_sent text[] not null default '{}';
`;
