import { findTemporalCli } from '../../../src/apps/dev/temporal-cli/find.js';
import { startTemporal } from '../servers/temporal.js';

/** Starts the Temporal that a suite's files share. */
export default async function setup(project) {
  await findTemporalCli({ progress: process.stderr });
  const temporal = await startTemporal({ fsync: false });
  project.provide('temporalAddress', temporal.address);
  return () => temporal.stop();
}
