export default `
-- Null until the member chooses one.
alter table members add language text;
`;
