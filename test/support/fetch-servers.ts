import { findTemporalCli } from '../../src/apps/dev/temporal-cli/find.js';
import { findSeaweedfs } from './servers/s3.js';

/** Fills the cache beforehand, for suites that run where nothing can be downloaded, as in the cluster's network. */
export async function fetchServers(): Promise<void> {
  await Promise.all([findTemporalCli(), findSeaweedfs()]);
}
