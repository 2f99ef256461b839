// The default is what 0.1 stores, also while it runs beside a later release.
export const cronMeaning = `
alter table triggers add column cron_meaning text not null default 'temporal';
`;
