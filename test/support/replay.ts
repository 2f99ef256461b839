import { DefaultLogger, Runtime, Worker } from '@temporalio/worker';
import { packageFile } from '../../src/platform/config/package-files.js';

Runtime.install({ logger: new DefaultLogger('ERROR') });

/** Takes histories by name, and returns for each its error, or `ok`. */
export async function replay(named) {
  const histories = Object.entries(named).map(([workflowId, history]) => ({ workflowId, history }));
  const options = { workflowBundle: { codePath: packageFile('dist/workflow-bundle.js') } };
  const outcomes = {};
  for await (const { workflowId, error } of Worker.runReplayHistories(options, histories))
    outcomes[workflowId] = error ? `${error.name}: ${error.message}` : 'ok';
  return outcomes;
}
