import { once } from 'node:events';
import { createServer } from 'node:http';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { retryDelayMs } from '../../src/features/webhooks/deliver.js';
import { messageFor } from '../../src/features/webhooks/messages.js';
import { isAddressAllowed } from '../../src/platform/http/addresses.js';
import { HostBusyError, withHostLimit } from '../../src/platform/http/host-limits.js';
import { guardedPost, parseRetryAfter } from '../../src/platform/http/post.js';
import { requestUrlIssues } from '../../src/platform/http/url-rules.js';
import { startLoopbackServer } from '../support/loopback-server.js';

const strict = { allowedHosts: [] };
const embedded = { allowedHosts: [], embedded: { watchHistory: false } };

// These rules only check text; no connection is made.
describe('the rules for addresses', () => {
  const closed = `0.0.0.0 10.1.2.3 100.64.0.1 127.0.0.2 169.254.1.1 172.31.0.1 192.168.0.1 224.0.0.1 255.255.255.255
    :: ::1 fe80::1 fe80::1%eth0 fd00::1 fec0::1 ::ffff:10.1.2.3 ::a01:203 64:ff9b::a01:203 2002:a01:203::`.split(/\s+/);

  test('allow only public addresses', () => {
    expect(closed.filter((address) => isAddressAllowed(strict, 'hooks.test', address))).toEqual([]);
    expect(closed.filter((address) => isAddressAllowed(embedded, 'hooks.test', address))).toEqual([]);
    const open = ['11.0.0.1', '172.32.0.1', '::ffff:11.0.0.1', '64:ff9b::b00:1', '2600::1'];
    expect(open.filter((address) => isAddressAllowed(strict, 'hooks.test', address))).toEqual(open);
  });

  test('allow localhost in embedded mode only if it resolves to loopback', () => {
    expect(isAddressAllowed(embedded, 'localhost', '127.0.0.1')).toBe(true);
    expect(isAddressAllowed(embedded, 'localhost', '10.1.2.3')).toBe(false);
  });

  test.for([
    ['Hooks.Test', 'hooks.test', '10.0.0.1', true],
    ['hooks.test', 'a.hooks.test', '10.0.0.1', false],
    ['*.svc.test', 'a.b.svc.test', '10.0.0.1', true],
    ['*.svc.test', 'asvc.test', '10.0.0.1', false],
    ['*.0.0.1', '10.0.0.1', '10.0.0.1', false],
    ['10.0.0.1', 'hooks.test', '::ffff:10.0.0.1', true],
    ['10.0.0.0/24', 'hooks.test', '10.0.0.9', true],
    ['10.0.0.0/24', 'hooks.test', '10.0.1.9', false],
    ['10.0.0.0/24', 'hooks.test', 'fd00::1', false],
    ['fd00::/8', 'hooks.test', 'fd00::1', true],
    ['[FD00:0::1]', 'fd00::1', 'fd00::1', true],
  ])('with %s listed, treat %s at %s as %s', ([entry, host, address, allowed]) => {
    expect(isAddressAllowed({ allowedHosts: [entry] }, host, address)).toBe(allowed);
  });

  test.for([
    [strict, { webhook_url: 'https://hooks.test/x', callback_url: 'http://controller.test/x' }, ''],
    [strict, { webhook_url: 'http://hooks.test/x' }, 'webhook_url: must be an https URL'],
    [{ allowedHosts: ['127.0.0.1'] }, { webhook_url: 'http://localhost/x' }, 'webhook_url: must be an https URL'],
    [strict, { webhook_url: 'https://localhost./x' }, 'webhook_url: localhost is not a public address'],
    [strict, { callback_url: 'http://0x7f.1/x' }, 'callback_url: 127.0.0.1 is not a public address'],
    [embedded, { webhook_url: 'http://localhost:1/x', callback_url: 'http://[::1]:1/x' }, ''],
    [embedded, { webhook_url: 'http://hooks.test/x' }, 'webhook_url: must be an https URL, unless it is on localhost'],
    [embedded, { callback_url: 'http://10.0.0.1/x' }, 'callback_url: 10.0.0.1 is not a public address'],
  ])('check a request at its submission (%#)', ([rules, request, issue]) => {
    expect(requestUrlIssues(rules, request).join().split(';')[0]).toBe(issue);
  });
});

describe('a guarded post', () => {
  const listed = { allowedHosts: ['hooks.test'] };
  async function setUp(answer = undefined) {
    const server = await startLoopbackServer(answer);
    onTestFinished(server.stop);
    const resolver = vi.fn(async () => [{ address: '127.0.0.1', family: 4 }]);
    const post = (rules, { host = 'hooks.test', timeoutMs = 30_000, resolve = resolver } = {}) =>
      guardedPost(rules, { url: `http://${host}:${server.port}/secret`, headers: {}, body: '{}', timeoutMs }, resolve);
    return { server, resolver, post };
  }

  test('is not sent to loopback, by name or by address', async () => {
    const { server, post } = await setUp();
    const answers = [await post(strict), await post(embedded), await post(strict, { host: '127.0.0.1' })];
    for (const answer of answers)
      expect(answer).toEqual({ forbidden: true, error: expect.stringContaining('ALLOWED_HOSTS') });
    expect(server.requests).toEqual([]);
  });

  test('connects to the address that was checked, and resolves it once', async () => {
    const { server, resolver, post } = await setUp();
    expect(await post(listed)).toEqual({ status: 200 });
    expect([resolver.mock.calls, server.requests[0].headers.host]).toEqual([
      [['hooks.test']],
      `hooks.test:${server.port}`,
    ]);
  });

  // Other systems have one loopback address.
  test.runIf(process.platform === 'linux')('leaves out those addresses of a name that are not allowed', async () => {
    const { server, post } = await setUp();
    const other = createServer((_request, response) => response.end()).listen(server.port, '127.0.0.2');
    onTestFinished(() => void other.close());
    await once(other, 'listening');
    const resolve = async () => ['127.0.0.1', '127.0.0.2'].map((address) => ({ address, family: 4 }));
    expect([await post({ allowedHosts: ['127.0.0.2'] }, { resolve }), server.requests]).toEqual([{ status: 200 }, []]);
  });

  test('follows no redirect', async () => {
    const { server, post } = await setUp(() => [307, { location: '/elsewhere' }]);
    expect(await post(listed)).toMatchObject({
      status: 307,
      error: expect.stringContaining('redirects are not followed'),
    });
    expect(server.requests).toHaveLength(1);
  });

  test('gives up on a silent receiver or resolver', async () => {
    const never = () => new Promise(() => undefined);
    const { post } = await setUp(never);
    const late = { error: 'Could not reach the receiver: no answer within 0.1 s.' };
    expect([await post(listed, { timeoutMs: 100 }), await post(listed, { timeoutMs: 100, resolve: never })]).toEqual([
      late,
      late,
    ]);
  });
});

test('receivers that hang hold a bounded number of slots, and release them', async () => {
  let release;
  const hanging = new Promise((resolve) => (release = resolve));
  const hang = (host) => Array.from({ length: 10 }, () => withHostLimit(`https://${host}.test/`, () => hanging));
  const attempt = (host) => withHostLimit(`https://${host}.test/other`, async () => 'sent');
  const posts = hang('a');
  await expect(attempt('a')).rejects.toThrow(HostBusyError);
  expect(await attempt('b')).toBe('sent');
  posts.push(...['b', 'c', 'd'].flatMap(hang));
  await expect(attempt('e')).rejects.toThrow(HostBusyError);
  release();
  await Promise.all(posts);
  expect(await attempt('a')).toBe('sent');
});

test('retries follow their schedule, or a longer Retry-After', () => {
  const seconds = (kind, answer) =>
    [0, 1, 2, 3].map((made) => (retryDelayMs(kind, made, { error: 'x', ...answer }, 100) ?? 0) / 1000);
  expect(seconds('task', {})).toEqual([5, 15, 60, 0]);
  expect(seconds('subscription', {})).toEqual([30, 120, 600, 0]);
  expect(seconds('subscription', { retryAfterSeconds: 200 })).toEqual([200, 200, 600, 0]);
  for (const final of [{ status: 410 }, { forbidden: true }])
    expect(seconds('subscription', final)).toEqual([0, 0, 0, 0]);
  const headers = ['1.5', 'Thu, 01 Jan 1970 00:01:00 GMT', '1e9', '-1', 'soon', ''];
  expect(headers.map((header) => parseRetryAfter(header, 0))).toEqual([1.5, 60, 3600, undefined, undefined, undefined]);
});

test("an agent's text cannot ping, link or overflow a message", () => {
  const piece = fc.constantFrom(
    '<!channel>',
    '<@U1>',
    '<@&1>',
    '@everyone',
    '@here',
    '[a](b)',
    '```',
    '\\',
    '&',
    '😀',
    '\n',
    'x',
  );
  const summaries = fc.oneof(
    fc.array(piece, { minLength: 1, maxLength: 100 }).map((pieces) => pieces.join('')),
    piece.map((text) => text.repeat(1000 / text.length)),
  );
  const property = fc.property(summaries, (summary) => {
    const event = { agent_name: 'a_b', task_id: 't', event_type: 'failed', summary, timestamp: 'now' };
    const slack = messageFor('slack', event);
    const { type, text } = slack.blocks[1].text;
    expect([slack.text, type, text.length <= 3000]).toEqual(['a_b failed a task', 'plain_text', true]);
    expect(text).not.toMatch(/[<>]|&(?!amp;|lt;|gt;)|@everyone|@here/);

    const { embeds, allowed_mentions, content } = messageFor('discord', event);
    const { description } = embeds[0];
    expect([allowed_mentions, content, description.length <= 4096]).toEqual([{ parse: [] }, undefined, true]);
    expect(description.replace(/\\./g, '')).not.toMatch(/[<[`\\]|@everyone|@here/);
    expect(description.replace(/\\(.)|\u200B/g, '$1')).toBe(summary);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test("an ending's warnings are in a chat message's title and text, within its limits", () => {
  const warnings = ['A stash by <@U1> is left.', '_'.repeat(1000)];
  const event = { agent_name: 'a', task_id: 't', event_type: 'completed', summary: '_'.repeat(1000), warnings };
  const slack = messageFor('slack', event);
  expect(slack.text).toBe('a completed a task, with 2 warnings');
  expect(slack.blocks[1].text.text).toMatch(/^Warning: A stash by &lt;@U1&gt; is left.\nWarning: _+…\n\n_{1000}$/);
  const [warned, clean] = [event, { ...event, warnings: undefined }].map(
    (each) => messageFor('discord', each).embeds[0],
  );
  expect(warned.description.length).toBeLessThanOrEqual(4096);
  expect(warned.color).not.toBe(clean.color);
});
