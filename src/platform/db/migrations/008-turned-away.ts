export const turnedAway = `
alter table attempts add column turned_away boolean not null default false;
`;
