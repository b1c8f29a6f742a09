export default `
-- DiscourseConnect signs with the secret itself, so a hash will not do.
alter table clients add sealed_secret text;

alter table clients add self_registered boolean not null default false;
`;
