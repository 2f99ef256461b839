import { expect, test } from 'vitest';
import { toFieldIssue } from '../../src/apps/ui/lib/field-errors.js';

const FIELDS = [
  { label: 'Name', paths: ['slug'] },
  { label: 'Repository', paths: ['workspace.repo', 'workspace'] },
  { label: 'Branch', paths: ['workspace.branch'] },
  { label: 'Tags', paths: ['tags'] },
  { label: 'Cron expression', paths: ['cron'] },
  { label: 'Time zone', paths: ['time_zone'] },
];

test.each([
  ['slug: must be 1 to 63 letters', 'Name', 'Name must be 1 to 63 letters.'],
  ['workspace.branch: must be a branch', 'Branch', 'Branch must be a branch.'],
  ["workspace: 'repo' is a required property", 'Repository', 'Repository must be filled in.'],
  ['tags.1: must not be empty', 'Tags', 'Tags (item 2) must not be empty.'],
  ["time_zone: needs 'cron'", 'Time zone', 'Time zone needs “Cron expression”.'],
  ["tags: there is no tag 'cron'", 'Tags', "There is no tag 'cron'."],
  ['max_cost_usd: must be at least 0', undefined, 'Max cost usd must be at least 0.'],
  ['(root): the body is too deep', undefined, 'The body is too deep.'],
])("%s is put in the form's words", (line, label, text) => {
  const issue = toFieldIssue(line, FIELDS);
  expect([issue.field?.label, issue.text]).toEqual([label, text]);
});
