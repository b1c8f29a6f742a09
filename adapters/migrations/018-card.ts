export default `
-- Whether holders may put the role on their membership card.
alter table roles add showable boolean not null default false;
`;
