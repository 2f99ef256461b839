// Runs the real workflow code with stub activities. In the mode `hang`, assembleBrief never returns.
import { DefaultLogger, NativeConnection, Runtime, Worker } from '@temporalio/worker';

const [address, mode] = process.argv.slice(2);
const retry = {
  maximumAttempts: 1,
  initialInterval: 1,
  backoffCoefficient: 1,
  maximumInterval: 1,
  nonRetryableErrorTypes: [],
};
const plan = {
  taskId: 'slow',
  name: 'slow',
  agent: null,
  stopSeconds: 10,
  retry,
  hasSlot: true,
  launchesLocally: true,
};
Runtime.install({ logger: new DefaultLogger('ERROR') });
const worker = await Worker.create({
  connection: await NativeConnection.connect({ address }),
  taskQueue: 'stand-ins',
  workflowBundle: { codePath: new URL('../../dist/workflow-bundle.js', import.meta.url).pathname },
  activities: {
    admitTask: async () => ({ plan }),
    resolveDependencies: async () => undefined,
    assembleBrief: () => new Promise((resolve) => mode !== 'hang' && resolve()),
    stopAgent: async () => null,
    recordEnding: async (_id, { reason }) => ({ status: 'completed', reason, attempt: 0 }),
    cleanUp: async () => undefined,
  },
});
await worker.run();
