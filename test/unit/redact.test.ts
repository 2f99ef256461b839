import fc from 'fast-check';
import { expect, test } from 'vitest';
import { redactText, redactUrl, redactVariable } from '../../src/features/submission/resolved-request/credentials.js';
import { redactRequest } from '../../src/features/submission/resolved-request/redact.js';

test.for([
  ['NODE_ENV', 'production'],
  ['USE_AUTH', ''],
  ['NODE_OPTIONS', '--max-old-space-size=4096'],
  ['PATH', '/usr/local/bin:/usr/bin'],
  ['GIT_AUTHOR_NAME', 'Zoë Adams'],
  ['GIT_AUTHOR_EMAIL', 'zoe@example.com'],
  ['MAX_OUTPUT_TOKENS', '32000'],
  ['ANTHROPIC_MODEL', 'claude-sonnet-4-5-20250929'],
  ['OPENAI_BASE_URL', 'http://127.0.0.1:8080/v1'],
  ['GITHUB_TOKEN', '${GITHUB_TOKEN}'],
])('%s=%s is shown', ([name, value]) => {
  expect(redactVariable(name, value)).toBe(value);
});

test.for([
  ['ANTHROPIC_API_KEY', 'plain', '***'],
  ['PGPASSWORD', 'plain', '***'],
  ['dbPass', 'plain', '***'],
  ['GH_PAT', 'plain', '***'],
  ['X', 'hunter2', '***'],
  ['X', '3f2504e0-4f89-41d3-9a0c-0305e82c3301', '***'],
  ['X', 'qWzXbTkLmPvR', '***'],
  ['X', 'Server=db;Password=plain', '***'],
  ['X', 'root:plain@db', '***'],
  ['X_TOKEN', '${TOKEN:-plain}', '${TOKEN:-***}'],
  ['DATABASE_URL', 'postgres://app:plain@db:5432/shop?password=plain', 'postgres://***@db:5432/shop?***'],
])('%s=%s is shown as %s', ([name, value, shown]) => {
  expect(redactVariable(name, value)).toBe(shown);
});

test.for([
  ['https://hooks.example/services/T024BE7LD/B0123/a1b2c3', 'https://hooks.example/services/***/***/***'],
  ['http://[::1]:8080/task-ended#plain', 'http://[::1]:8080/task-ended#***'],
  ['https://mcp.example/${TENANT}/sse', 'https://mcp.example/${TENANT}/sse'],
  ['redis://:p@ss@cache:6379/0', 'redis://***@cache:6379/0'],
  ['redis://app:pa/ss@cache', '***'],
])('%s is shown as %s', ([url, shown]) => {
  expect(redactUrl(url)).toBe(shown);
});

test.for([
  ['NPM_TOKEN="two words" npm ci', 'NPM_TOKEN=*** npm ci'],
  ['serve ${API_KEY:-plain} ${PORT:-80}', 'serve ${API_KEY:-***} ${PORT:-80}'],
  ['deploy --api-key plain --max-tokens 5', 'deploy --api-key *** --max-tokens 5'],
  ['curl -H "Authorization: Bearer plain" x', 'curl -H "Authorization: Bearer ***" x'],
  ['curl https://me:plain@host/a?page=2&key=plain', 'curl https://***@host/a?page=2&key=***'],
  ['{"apiKey": "plain", "theme": "dark"}', '{"apiKey": ***, "theme": "dark"}'],
  [`Use ghp_${'a'.repeat(36)}, please`, 'Use ***, please'],
])('%s is shown as %s', ([text, shown]) => {
  expect(redactText(text)).toBe(shown);
});

test.for([
  'The password: field must check the token, as in <li key={id}> and ask-the-user-before-a-push.',
  'TOKEN=$(cat file) API_KEY=$OTHER git clone ssh://git@host/repo',
  'curl -H "Authorization: Bearer $TOKEN"',
])('%s is left as it is', (text) => {
  expect(redactText(text)).toBe(text);
});

test('the longest text that a request may have is read, whatever it repeats', () => {
  for (const piece of ['sk-', 'eyJ', 'token=', `name=${'a'.repeat(50)}=`])
    expect(redactText(`TOKEN=plain ${piece.repeat(2 ** 23 / piece.length)}`).slice(0, 10)).toBe('TOKEN=*** ');
});

test("a stored secret's value shows nowhere, whatever it is made of", () => {
  const secrets = fc
    .string({ unit: fc.constantFrom(...'qxz7/?&=@: "\\é'.split('')), maxLength: 20 })
    .map((end) => `qzq${end}x`);
  const property = fc.property(secrets, (secret) => {
    const text = `a ${secret} b`;
    const request = {
      name: `${text.slice(0, 5)}…`,
      instructions: text,
      command: [text],
      env: { PLAIN: secret },
      verify: { command: text },
      mcp_servers: { a: { url: `https://host/${encodeURIComponent(secret)}`, args: [JSON.stringify({ a: secret })] } },
      metadata: { [secret]: [text] },
      tags: [secret],
    };
    expect(JSON.stringify(redactRequest(request, [secret]))).not.toContain('qzq');
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
