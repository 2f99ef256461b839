import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ApiError } from '../../src/contract/api/errors.js';
import { parseTaskRequest, taskRequestSchema } from '../../src/contract/api/request.js';
import { parseDuration, parseQuantity } from '../../src/lib/quantities.js';

function issuesOf(fields) {
  try {
    parseTaskRequest({ agent: 'shell', instructions: 'x', ...fields });
    return [];
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    return error.details.validationErrors;
  }
}
const nested = (depth) => (depth === 0 ? 1 : { inner: nested(depth - 1) });

test.for([
  [{ timeout: 5 }, "(root): unknown field 'timeout'; did you mean 'timeout_seconds'?"],
  [{ timeoutSeconds: 5 }, "did you mean 'timeout_seconds'?"],
  [{ resources: { mem: '1Gi' } }, "resources: unknown field 'mem'"],
  [{ unknown: null }, "unknown field 'unknown'"],
  [{ agent: undefined }, "'agent' is a required property, unless"],
  [{ timeout_seconds: 0 }, 'timeout_seconds: must be at least 1'],
  [{ timeout_seconds: '5' }, 'timeout_seconds: must be a number'],
  [{ priority: 6 }, 'priority: must be at most 5'],
  [{ task_id: '12' }, 'task_id: must be a UUID'],
  [{ resources: { memory: '512m' } }, 'resources.memory: must be a Kubernetes quantity from 6Mi'],
  [{ resources: { cpu: '-1' } }, 'resources.cpu: must be a Kubernetes quantity'],
  [{ retry: { initial_interval: 'soon' } }, 'retry.initial_interval: must be a duration'],
  [{ retry: { backoff_coefficient: 0.5 } }, 'retry.backoff_coefficient: must be at least 1'],
  [{ env: { 'A=B': 'x' } }, "env.A=B: a variable's name must be"],
  [{ env: { A: 1 } }, 'env.A: must be a string; put quotes around it'],
  [{ env: { A: 'a\0b' } }, 'env.A: must not hold NUL'],
  [{ env: { CALLBACK_TOKEN: 'x' } }, 'env.CALLBACK_TOKEN: is set by Longhaul'],
  [{ command: 'echo hi' }, 'command: must be a list'],
  [{ command: ['x'.repeat(2 ** 17)] }, 'command.0: must be under 128 KiB'],
  [{ agent_image: 'Team/Agent' }, 'agent_image: must be an image reference'],
  [{ runtime_target: { namespace: 'My_Space' } }, 'runtime_target.namespace: must be at most 63 lower-case'],
  [{ ports: [{ container_port: 70_000 }] }, 'ports.0.container_port: must be at most 65535'],
  [{ ports: [{}] }, "ports.0: 'container_port' is a required property"],
  [{ brief_key: 'briefs/../secret-key' }, "brief_key: must be an object key under 'briefs/'"],
  [{ callback_url: 'file:///etc/passwd' }, 'callback_url: must be an http or https URL'],
  [{ callback_url: 'http://a', callback_token: 'a\r\nb: c' }, 'callback_token: must be'],
  [{ metadata: nested(33) }, 'metadata: must nest at most 32 levels'],
  [{ metadata: { big: 'x'.repeat(70_000) } }, 'metadata: must be at most 64 KiB'],
])('bad request %# names its field and rule', ([fields, words]) => {
  expect(issuesOf(fields)).toEqual([expect.stringContaining(words)]);
});

test('null and blank values are treated as absent fields', () => {
  expect(parseTaskRequest({ agent: 'a', context: null, brief_key: '', ports: null })).toEqual({ agent: 'a' });
});

test('any value in any field is accepted or rejected, and never causes a crash', () => {
  const fields = fc.dictionary(
    fc.constantFrom(...Object.keys(taskRequestSchema.shape)),
    fc.jsonValue({ stringUnit: 'binary' }),
  );
  fc.assert(
    fc.property(fields, (given) => {
      expect(issuesOf(given).every((issue) => /^\S.*: \S/s.test(issue))).toBe(true);
    }),
    { seed: 7, numRuns: 2000 },
  );
});

test('durations and quantities read as Temporal and Kubernetes write them', () => {
  expect(['500ms', '1.5s', '1m30s', '2 hours', 250, '5', '1w'].map(parseDuration)).toEqual([
    500,
    1500,
    90_000,
    7_200_000,
    250,
    undefined,
    undefined,
  ]);
  expect(['500m', '2Gi', '1G', '1e3', 0.5, '1GB', ''].map(parseQuantity)).toEqual([
    0.5,
    2 ** 31,
    1e9,
    1000,
    0.5,
    undefined,
    undefined,
  ]);
});
