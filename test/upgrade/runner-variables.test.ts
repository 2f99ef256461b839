import { join } from 'node:path';
import { expect, test } from 'vitest';
import { printing, startRunnerContainer } from '../support/runner-container.js';
import { RELEASES } from './builds.js';

test.for(RELEASES)(
  "the runner of $version in a user's image gives its agent the variables that Node reads",
  async ({ root }, { onTestFinished }) => {
    const env = {
      NODE_OPTIONS: '--max-old-space-size=512',
      NODE_EXTRA_CA_CERTS: 'cert.pem',
      PATH: '/nowhere',
      LONGHAUL_AGENT_ENV_TMPDIR: 'its own',
      TMPDIR: '$(HOME) $$ "a"\n',
    };
    const { script, printed } = printing({ ...env, NODE_PATH: '*******' });
    const pod = await startRunnerContainer(onTestFinished, {
      runner: join(root, 'dist/runner.mjs'),
      script,
      env,
      secretEnv: { NODE_PATH: '/secret' },
      secure: true,
    });
    const { code, stdout } = await pod.ended;
    expect({ code, stdout }).toEqual({ code: 0, stdout: printed });
    expect(pod.result()).toBe(printed);
  },
);
