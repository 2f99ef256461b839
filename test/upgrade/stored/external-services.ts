import { join } from 'node:path';
import { createRepository, startGitServer } from '../../agents/git-server.js';
import { startScriptedModel } from '../../agents/scripted-model.js';
import { createCertificate } from '../../support/certificate.js';
import { tempFolder } from '../../support/longhaul-process.js';
import { startLoopbackServer } from '../../support/loopback-server.js';
import { removeFolder } from '../../support/remove-folder.js';

/** Starts the external services that last through the upgrade: repositories, models and a webhook receiver. */
export async function startExternalServices() {
  const folder = tempFolder();
  const certificate = createCertificate(folder);
  const models = [];
  function answer({ url }) {
    if (url === '/gone') return 410;
    return url === '/down-controller' && external.controllerIsDown ? 503 : 200;
  }
  const external = {
    certificate,
    controllerIsDown: true,
    gitServer: await startGitServer(),
    repository: createRepository(join(folder, 'repository')),
    receiver: await startLoopbackServer(answer, { certificate }),
    postsTo: (path) => external.receiver.requests.filter(({ url }) => url === path),
    async startModel(steps) {
      const model = await startScriptedModel(steps);
      models.push(model);
      return model;
    },
    async stop() {
      await Promise.all([external.gitServer, external.receiver, ...models].map((server) => server.stop()));
      await removeFolder(folder);
    },
  };
  return external;
}
