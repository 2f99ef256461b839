import { afterAll, beforeAll, describe } from 'vitest';
import { startProduction, startServers } from '../support/production.js';
import { RELEASES } from './builds.js';
import { describeStoredData } from './stored/suite.js';

let servers;
beforeAll(async () => void (servers = await startServers()));
afterAll(() => servers?.stop());

describe.for(RELEASES)('what $version stored in PostgreSQL and S3', (release) => {
  describeStoredData(release, async (env) => {
    const longhaul = await startProduction(servers, { env, program: release.cli });
    return { longhaul, processes: [...longhaul.workers, ...longhaul.apis] };
  });
});
