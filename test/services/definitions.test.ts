import { expect, onTestFinished, test } from 'vitest';
import { applyDefinitions } from '../../src/features/definitions/apply.js';
import { exportDefinitions } from '../../src/features/definitions/export.js';
import { Keyring } from '../../src/platform/config/keyring.js';
import { readSettings } from '../../src/platform/config/settings.js';
import { migrate } from '../../src/platform/db/migrate.js';
import { openPostgres } from '../../src/platform/db/postgres.js';
import { sharedServers } from '../support/shared-servers.js';

test('applies that race on one set all succeed, and leave what one of them wanted', async () => {
  const database = openPostgres(await sharedServers().postgres.createDatabase());
  onTestFinished(() => database.close());
  await migrate(database.db);
  const deps = {
    db: database.db,
    keyring: new Keyring(['key']),
    settings: readSettings({ LONGHAUL_SECRET_KEY: 'key' }),
  };
  const documentOf = (name) => {
    const slugs = name < 'd' ? ['one', 'two', name] : [name, 'two', 'one'];
    const section = (body) => Object.fromEntries(slugs.map((slug) => [slug, body]));
    return {
      configs: section({ content: name }),
      triggers: section({ cron: '0 0 1 1 *', agent: 'shell', prompt: name }),
      webhooks: section({ name: 'Hook', url: `https://hooks.example/${name}` }),
    };
  };
  const options = { set: 'team', prune: true, keyName: 'root', origin: 'http://longhaul.test' };
  const results = await Promise.all(
    'abcdef'.split('').map((name) => applyDefinitions(deps, documentOf(name), options)),
  );

  const created = results.flatMap(({ changes }) => changes).filter(({ outcome }) => outcome === 'created');
  expect(created.filter(({ slug }) => slug === 'one').map(({ kind }) => kind)).toEqual([
    'configs',
    'triggers',
    'webhooks',
  ]);
  const { configs, triggers, webhooks } = await exportDefinitions(deps);
  const last = documentOf(configs.one.content);
  expect({ configs, triggers }).toEqual({ configs: last.configs, triggers: last.triggers });
  expect(Object.keys(webhooks).sort()).toEqual(Object.keys(last.webhooks).sort());
});
