import { expect, test } from 'vitest';
import { codeOfAnswer } from '../../src/contract/api/errors.js';

test.for([
  ["the server's own code", 404, { code: 'route_not_found' }, 'route_not_found'],
  ["the status, for an older server's answer", 404, { error: 'No.' }, 'not_found'],
  ["the status, for a proxy's page", 413, undefined, 'too_large'],
  ["the status, for a proxy's own code", 401, { code: 'Unauthorized' }, 'invalid_api_key'],
  ["a newer server's code, where the status says nothing", 402, { code: 'no_credit' }, 'no_credit'],
])('the client reads %s', ([, status, body, code]) => {
  expect(codeOfAnswer(status, body)).toBe(code);
});
