import installClis from '../agents/install-clis.js';
import { buildRelease, RELEASES } from './builds.js';

/** Fills the caches once, before the test files that share them start. */
export default function setup() {
  for (const release of RELEASES) buildRelease(release);
  installClis();
}
