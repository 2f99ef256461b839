import { expect, onTestFinished, test, vi } from 'vitest';
import { showProgress } from '../../src/apps/cli/progress.js';

const recordOf = (status, attempt = {}) => ({
  task_id: 'one',
  name: 'Greet',
  status,
  reason: null,
  brief_key: 'brief',
  attempt: 1,
  attempts: [{ attempt: 1, started_at: null, reason: null, ...attempt }],
  duration_seconds: null,
  tokens_used: null,
  cost_usd: null,
});

/** What is shown when the log arrives while the record is still `early`. */
async function shownFor(early, ended) {
  const lines = [];
  const write = vi.spyOn(process.stdout, 'write').mockImplementation((text) => lines.push(String(text).trim()) > 0);
  onTestFinished(() => write.mockRestore());
  let logIsShown;
  const later = new Promise((resolve) => (logIsShown = () => resolve(ended)));
  const client = {
    poll: async (_id, seconds) => (seconds === 0 ? early : later),
    async *streamLogs() {
      yield Buffer.from('Hello\n');
      logIsShown();
    },
    files: async () => [],
    transport: { send: () => Promise.reject(new Error('No patch')) },
  };
  await showProgress(client, { ...recordOf('queued'), attempts: [] }, process.stdout);
  return lines.slice(2);
}

test.for(['queued', 'provisioning'])('the steps come before output that finds the record still %s', async (status) => {
  const ended = recordOf('completed', { started_at: '2026-01-01T00:00:00Z', reason: 'agent_done' });
  expect(await shownFor(recordOf(status), ended)).toEqual(['· agent launched', '· running', 'Hello', '✓ completed']);
});

test('the log of an agent that never started is not taken for its start', async () => {
  const ended = recordOf('failed', { reason: 'start_timeout' });
  expect(await shownFor(ended, ended)).toEqual(['Hello', '✗ failed']);
});
