// Writes src/client/generated from the OpenAPI document. With --check, it changes nothing and fails if a file is stale.
import { readFileSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { compile } from 'json-schema-to-typescript';
import { format, resolveConfig } from 'prettier';
import { buildOpenApiDocument } from '../../src/apps/api/app.js';
import { packageFile } from '../../src/platform/config/package-files.js';
import { clientOperations } from './operations.js';

const BANNER = '// Generated from the OpenAPI document by `npm run generate`. Do not edit.';

const document = await buildOpenApiDocument();
const operations = clientOperations(document);

function types(): Promise<string> {
  // The titles keep each schema's name, except that `Error` would hide the built-in class.
  const schemas = Object.entries(document.components.schemas).map(([name, schema]) => [
    name,
    { ...schema, title: name === 'Error' ? 'ErrorBody' : name },
  ]);
  const root = {
    type: 'object',
    description: 'What each operation takes and answers, by its id.',
    properties: Object.fromEntries(operations.map(({ id, schema }) => [id, schema])),
    required: operations.map(({ id }) => id),
    components: { schemas: Object.fromEntries(schemas) },
  };
  const options = {
    bannerComment: '/* oxlint-disable typescript/no-redundant-type-constituents */',
    format: false,
    additionalProperties: false,
    ignoreMinAndMaxItems: true,
  };
  return compile(JSON.parse(JSON.stringify(root)), 'Operations', options);
}

function routes(): string {
  const rows = operations.map(({ id, method, path, answer }) => `${id}: ${JSON.stringify({ method, path, answer })},`);
  return `/** Each operation's method, path and kind of answer. */\nexport const ROUTES = {\n${rows.join('\n')}\n} as const;`;
}

const { check } = parseArgs({ options: { check: { type: 'boolean' } } }).values;
for (const [name, source] of Object.entries({ 'types.ts': await types(), 'routes.ts': routes() })) {
  const file = `src/client/generated/${name}`;
  const style = await resolveConfig(packageFile(file));
  const text = await format(`${BANNER}\n\n${source}`, { ...style, parser: 'typescript' });
  if (text === readFileSync(packageFile(file), 'utf8')) continue;
  if (check) {
    console.error(`${file} does not match the routes. Run \`npm run generate\`, and commit the result.`);
    process.exitCode = 1;
  } else {
    writeFileSync(packageFile(file), text);
    console.log(`Updated ${file}`);
  }
}
