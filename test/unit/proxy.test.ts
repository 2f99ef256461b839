import { expect, test } from 'vitest';
import { proxyFor, withoutOverridden } from '../../src/lib/proxy.js';
import { agentProxyVariables } from '../../src/platform/runtimes/agent-proxy.js';

// These rules only check text; no connection is made.
const BOTH = { HTTPS_PROXY: 'http://secure:1', HTTP_PROXY: 'plain:2' };

test("the URL's scheme picks the variable, and its lower-case name wins", () => {
  expect(proxyFor('https://a.test', BOTH).address).toBe('secure:1');
  expect(proxyFor('http://a.test', BOTH).address).toBe('plain:2');
  expect(proxyFor('https://a.test', { ...BOTH, https_proxy: 'http://lower' }).address).toBe('lower:80');
  expect(proxyFor('http://a.test', { HTTPS_PROXY: 'http://secure:1', http_proxy: '' })).toBeUndefined();
});

test.each([
  [
    '',
    ['localhost:1', 'a.localhost', '127.9.0.1', '[::1]', '169.254.1.1', 'api.team.svc', 'a.b.svc.cluster.local.'],
    ['svc.test'],
  ],
  ['*', ['a.test', '10.0.0.1'], []],
  ['a.test', ['a.test', 'b.a.test', 'A.test.'], ['ba.test', 'a.test.example']],
  ['.A.test, *.b.test', ['a.test', 'x.a.test', 'x.b.test'], ['c.test']],
  ['a.test:8443 b.test:443', ['a.test:8443', 'b.test'], ['a.test', 'b.test:8443']],
  ['10.0.0.0/8,192.0.2.1,0.2.2', ['10.1.2.3', '192.0.2.1'], ['11.0.0.1', '192.0.2.11', '192.0.2.2']],
  ['fd00::/8,[2001:db8::1]:443,2001:db8::2', ['[fd00::5]', '[2001:db8::1]', '[2001:db8::2]'], ['[2001:db8::1]:1']],
  ['10.0.0.0/99,10.0.0.0/x,,.', [], ['10.0.0.0', 'a.test']],
])('NO_PROXY=%s', (no_proxy, direct, proxied) => {
  const isDirect = (host) => !proxyFor(`https://${host}`, { ...BOTH, no_proxy });
  expect([...direct, ...proxied].filter(isDirect)).toEqual(direct);
});

test("a pod reaches its own cluster's API directly", () => {
  expect(proxyFor('https://10.96.0.1', { ...BOTH, KUBERNETES_SERVICE_HOST: '10.96.0.1' })).toBeUndefined();
});

test('another kind of proxy is refused, without its password', () => {
  const choose = () => proxyFor('https://a.test', { HTTPS_PROXY: 'socks5://user:secret@proxy' });
  expect(choose).toThrow(/^HTTPS_PROXY must be an http:\/\/ URL, such as \S+$/);
});

test("local agents get the worker's proxy, and pods only the one that is set for them", () => {
  const env = { https_proxy: 'http://worker', NO_PROXY: 'a.test' };
  const local = agentProxyVariables({}, 'local', env);
  expect(local).toMatchObject({
    HTTPS_PROXY: 'http://worker',
    no_proxy: expect.stringMatching(/^a\.test,127\.0\.0\.1,/),
  });
  expect(agentProxyVariables({}, 'k8s', env)).toEqual({});
  expect(agentProxyVariables({ agentProxy: 'none' }, 'local', env)).toEqual({});
  expect(agentProxyVariables({ agentProxy: 'http://pods' }, 'k8s', env).http_proxy).toBe('http://pods');
  expect(Object.keys(withoutOverridden(local, { HTTPS_PROXY: "the task's" }))).toEqual(['NO_PROXY', 'no_proxy']);
});
