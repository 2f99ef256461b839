import { expect, test } from 'vitest';
import { createGate, isRunning } from '../support/agents.js';
import { startEmbedded } from '../support/embedded.js';
import { eventually } from '../support/eventually.js';
import { useStack } from './stack.js';

// This server starts its own Temporal, so killing the server takes Temporal down too.
const stack = useStack({ LONGHAUL_STOP_GRACE_SECONDS: '1' }, { startLonghaul: startEmbedded });

test("a CLI's answer, tokens and cost are kept although Longhaul is down past the deadline", async (context) => {
  const { longhaul } = stack;
  const gate = createGate(longhaul);
  const noteRunner = gate.note('$(sed -E \'s/.*"pid":([0-9]+).*/\\1/\' ~/../start.json)');
  const steps = [{ shell: noteRunner }, () => longhaul.server.kill().then(() => ({ text: 'The answer.' }))];
  const { id } = await stack.start(context, 'claude', steps, { timeout_seconds: 25 });
  await longhaul.server.exited;
  expect(gate.notes().filter(isRunning)).toHaveLength(1);
  await eventually(() => expect(gate.notes().filter(isRunning)).toEqual([]));
  await longhaul.server.start();

  const record = await longhaul.client.wait(id);
  expect(record, record.error).toMatchObject({ result_text: 'The answer.', tokens_used: 240 });
  expect(record.cost_usd).toBeGreaterThan(0);
  expect(record.warnings).toContainEqual(expect.stringContaining('Its result and figures were recovered'));
});
