import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { eventually } from '../support/eventually.js';
import { finalLogLine, startHeartbeatServer } from '../support/heartbeats.js';
import { startProduction, startServers } from '../support/production.js';
import { cluster, createNamespace } from './namespace.js';

export const waitFor = (attempt) => eventually(attempt, { timeout: 120_000, interval: 100 });

/** One installation for a test file, whose parts can be killed, with agents that work until they are told to finish. */
export function useCrashStack() {
  const finished = new Set();
  const down = new Set();
  let servers, namespace, heartbeats;
  const partNamed = (name) => ({ ...servers, worker: stack.longhaul.workers[0], api: stack.longhaul.apis[0] })[name];

  const stack = {
    longhaul: undefined,
    /** Submits a task for the runner if `agent` is given, and a plain program otherwise. */
    submit: ({ agent, exitCode, ...fields } = {}) =>
      stack.longhaul.submit(heartbeats.request({ agent, exitCode, image: cluster.image }), fields),
    untilStarted: (id) => waitFor(() => expect(heartbeats.of(id, 'start')).not.toEqual([])),
    allowToFinish: (id) => finished.add(id),
    async finish(id) {
      finished.add(id);
      await eventually(() => expect(heartbeats.of(id, 'end')).not.toEqual([]), { timeout: 120_000, interval: 5 });
    },
    agentsOf: (id) => new Set(heartbeats.of(id, 'start').map(({ agent }) => agent)).size,
    /** `signal` works only for Longhaul's own processes, and makes this resolve to the exit code. */
    kill(name, signal = undefined) {
      down.add(name);
      return signal ? partNamed(name).signal(signal) : partNamed(name).kill();
    },
    async restart(name) {
      await partNamed(name).start();
      down.delete(name);
    },
    async expectAgentOutcome(id, exitCode = 0) {
      const record = await stack.longhaul.client.wait(id);
      const reason = exitCode === 0 ? 'agent_done' : 'agent_failed';
      expect(record, record.error).toMatchObject({ reason, exit_code: exitCode, attempt: 1 });
      expect(stack.agentsOf(id)).toBe(1);
      expect(await waitFor(() => stack.longhaul.closed(id))).toBe(exitCode === 0 ? 'COMPLETED' : 'FAILED');
      expect(await waitFor(() => stack.longhaul.client.logs(id))).toContain(finalLogLine(id));
    },
    expectNothingLeft: () =>
      waitFor(async () => {
        expect(await stack.longhaul.sql('select task_id from tasks where slot is not null')).toEqual([]);
        expect((await namespace.list('pods,secrets')).map(({ metadata }) => metadata.name)).toEqual([]);
      }),
  };

  beforeAll(async () => {
    [servers, namespace] = await Promise.all([startServers({ host: cluster.host }), createNamespace()]);
    heartbeats = await startHeartbeatServer(cluster.host, (id) => finished.has(id));
    stack.longhaul = await startProduction(servers, { env: namespace.env });
  }, 300_000);
  // Restarts whatever is down, so that a test that fails during an outage does not break the next one.
  afterEach(async () => {
    await Promise.all([...down].map((name) => stack.restart(name)));
    await waitFor(() => stack.longhaul.cancelAll());
  });
  afterAll(async () => {
    await stack.longhaul?.stop();
    await Promise.all([servers?.stop(), namespace?.remove(), heartbeats?.stop()]);
  });
  return stack;
}
