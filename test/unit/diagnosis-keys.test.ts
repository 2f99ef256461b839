import { expect, test } from 'vitest';
import { requireSameKeys, signDiagnosis } from '../../src/features/diagnoses/secret-key.js';
import { Keyring } from '../../src/platform/config/keyring.js';
import { readSettings } from '../../src/platform/config/settings.js';

const settings = readSettings({ LONGHAUL_SECRET_KEY: 'unused' });
const signed = (...keys: [string, ...string[]]) => signDiagnosis({ keyring: new Keyring(keys), settings }, 'id');

test('processes agree in a rotation only if each knows the current key of the other', () => {
  expect(() => requireSameKeys(signed('new', 'old'), signed('old', 'new'))).not.toThrow();
  expect(() => requireSameKeys(signed('old', 'new'), signed('old'))).not.toThrow();
  expect(() => requireSameKeys(signed('new', 'old'), signed('old'))).toThrow('differs');
  expect(() => requireSameKeys(signed('old'), signed('new', 'old'))).toThrow('differs');
});
