// The default is 'temporal', because rows that release 0.1 writes follow Temporal's rules, even during an upgrade.
export const cronMeaning = `
alter table triggers add column cron_meaning text not null default 'temporal';
`;
