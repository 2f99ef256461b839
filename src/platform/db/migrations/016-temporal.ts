export const temporal = `
alter table tasks add column question_signals int not null default 0;
alter table triggers add column told_paused boolean;

alter table attempts add column allowed_gaps int not null default 0;
alter table installation add column complete_until timestamptz not null default now();
update installation set complete_until = coalesce((select max(created_at) from tasks), now());
`;
