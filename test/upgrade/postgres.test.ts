import { describe } from 'vitest';
import { startProduction } from '../support/production.js';
import { sharedServers } from '../support/shared-servers.js';
import { RELEASES } from './builds.js';
import { describeStoredData } from './stored/suite.js';

const servers = sharedServers();

describe.for(RELEASES)('what $version stored in PostgreSQL and S3', (release) => {
  describeStoredData(release, async (env) => {
    const longhaul = await startProduction(servers, { env, program: release.cli });
    return { longhaul, processes: [...longhaul.workers, ...longhaul.apis] };
  });
});
