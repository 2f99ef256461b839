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

/** Returns the lines that are printed when the log arrives while the task's record is still `early`. */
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

test.for(['queued', 'provisioning'])(
  'steps are printed before output that arrives while the record is %s',
  async (status) => {
    const ended = recordOf('completed', { started_at: '2026-01-01T00:00:00Z', reason: 'agent_done' });
    expect(await shownFor(recordOf(status), ended)).toEqual(['· agent launched', '· running', 'Hello', '✓ completed']);
  },
);

test('an attempt that continues a parked one is not called a retry', async () => {
  const started_at = '2026-01-01T00:00:00Z';
  const attempts = [
    { attempt: 1, started_at, parked: true },
    { attempt: 2, started_at, reason: 'agent_done' },
  ];
  const ended = { ...recordOf('completed'), attempt: 2, attempts };
  expect((await shownFor(ended, ended)).slice(2, 4)).toEqual([
    '· parked: it holds no slot until it is answered',
    '· agent launched to continue after the answer',
  ]);
});

test('output from an agent that never started does not print the launch steps', async () => {
  const ended = recordOf('failed', { reason: 'start_timeout' });
  expect(await shownFor(ended, ended)).toEqual(['Hello', '✗ failed']);
});
