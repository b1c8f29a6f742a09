export default `
-- Null until the member chooses one.
alter table members add language text;
alter table applicants add language text;
`;
