import { findTemporalCli } from '../../src/apps/dev/temporal-cli/find.js';

/** Downloads the Temporal CLI once, before the test files that share it start. */
export default async function setup() {
  await findTemporalCli({ progress: process.stderr });
}
