// Stored data and users' scripts depend on these exact values.
import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { packageFile } from '../../src/platform/config/package-files.js';
import { associatedData } from '../../src/platform/config/seal-contexts.js';

test.for([
  ['secret', "The secret 'x'"],
  ['callbackToken', 'The callback_token of task x'],
  ['taskWebhookUrl', 'The webhook_url of task x'],
  ['warmPodVariables', 'The variables for the warm pod x'],
  ['triggerRequests', 'The request of trigger x'],
  ['webhookUrl', 'The URL of webhook x'],
  ['webhookSecret', 'The signing secret of webhook x'],
])('a sealed %s keeps the associated data of release 0.1', ([kind, text]) => {
  expect(associatedData({ kind, id: 'x' }).toString()).toBe(text);
});

test('the command still runs from its path in release 0.1', () => {
  expect(execFileSync(packageFile('dist/src/cli/main.js'), ['--help'], { encoding: 'utf8' })).toContain(
    'Usage: longhaul',
  );
});
