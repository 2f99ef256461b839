import { expect, test } from 'vitest';
import { piecesOf } from '../../src/platform/runtimes/kubernetes/pod-log.js';

const ID = 'ab'.repeat(32);
const REMOVED = `rpc error: code = NotFound desc = an error occurred when try to find container "${ID}": not found`;

async function read(...chunks) {
  let log = Buffer.alloc(0);
  for await (const { offset, bytes } of piecesOf(chunks.map((chunk) => Buffer.from(chunk)))) {
    expect(offset).toBe(log.length);
    log = Buffer.concat([log, bytes]);
  }
  return log.toString();
}

test.each([
  REMOVED,
  `unable to retrieve container logs for containerd://${ID}`,
  'failed to open log file "/var/log/pods/a_b_c/agent/0.log": no such file or directory',
])("a kubelet's final error is left out of the agent's output: %s", async (error) => {
  expect(await read('café\n', error)).toBe('café\n');
  expect(await read(`café${error}`)).toBe('café');
  expect(await read(error)).toBe('');
});

test("the same text is kept when it is part of the agent's own output", async () => {
  expect(await read(`${REMOVED}\n`)).toBe(`${REMOVED}\n`);
  expect(await read('a', REMOVED, '\nb')).toBe(`a${REMOVED}\nb`);
});
