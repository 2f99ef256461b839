import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bestRanks } from '../../src/features/session-history/search/rank.js';
import { openPglite } from '../../src/platform/db/pglite.js';
import { searchSuite } from '../support/search-suite.js';

searchSuite((folder) => openPglite(`${folder}/database`));

test('the best ranks under a cursor are those that a full sort gives', () => {
  const ranks = fc.uniqueArray(fc.nat(500), { maxLength: 200, size: 'max' });
  fc.assert(
    fc.property(ranks, fc.nat(600), fc.integer({ min: 1, max: 30 }), (all, below, count) => {
      const sorted = all.filter((rank) => rank < below).sort((a, b) => b - a);
      expect(bestRanks(new Float64Array(all), below, count)).toEqual(sorted.slice(0, count));
    }),
    { seed: 5, numRuns: 200 },
  );
});
