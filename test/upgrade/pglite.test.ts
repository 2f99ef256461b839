import { describe } from 'vitest';
import { startEmbedded } from '../support/embedded.js';
import { RELEASES } from './builds.js';
import { describeStoredData } from './stored/suite.js';

describe.for(RELEASES)('what $version stored in its data folder', (release) => {
  describeStoredData(release, async (settings) => {
    // The server makes its own API key, as it does for a user.
    const longhaul = await startEmbedded({ ...settings, LONGHAUL_API_KEY: '' }, { program: release.cli });
    return { longhaul, processes: [longhaul.server] };
  });
});
