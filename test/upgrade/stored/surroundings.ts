import { join } from 'node:path';
import { createRepository, startGitServer } from '../../agents/git-server.js';
import { startScriptedModel } from '../../agents/scripted-model.js';
import { createCertificate } from '../../support/certificate.js';
import { tempFolder } from '../../support/longhaul-process.js';
import { startLoopbackServer } from '../../support/loopback-server.js';
import { removeFolder } from '../../support/remove-folder.js';

/** What is outside Longhaul, and lasts through the upgrade: repositories, models and a receiver of posts. */
export async function startSurroundings() {
  const folder = tempFolder();
  const certificate = createCertificate(folder);
  const models = [];
  function answer({ url }) {
    if (url === '/gone') return 410;
    return url === '/down-controller' && outside.controllerIsDown ? 503 : 200;
  }
  const outside = {
    certificate,
    controllerIsDown: true,
    gitServer: await startGitServer(),
    repository: createRepository(join(folder, 'repository')),
    receiver: await startLoopbackServer(answer, { certificate }),
    postsTo: (path) => outside.receiver.requests.filter(({ url }) => url === path),
    async startModel(steps) {
      const model = await startScriptedModel(steps);
      models.push(model);
      return model;
    },
    async stop() {
      await Promise.all([outside.gitServer, outside.receiver, ...models].map((server) => server.stop()));
      await removeFolder(folder);
    },
  };
  return outside;
}
