// The start of both hook scripts: the chart joins this file and one of the others into one program.
import { readFileSync } from 'node:fs';

const token = readFileSync('/var/run/secrets/kubernetes.io/serviceaccount/token', 'utf8');

/** Calls the cluster's API as the hook's service account. `harmless` is a status that means the work is already done. */
export async function call(method, path, { body, harmless } = {}) {
  const response = await fetch(`https://kubernetes.default.svc${path}`, {
    method,
    headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
    ...(body && { body: JSON.stringify(body) }),
    signal: AbortSignal.timeout(60_000),
  });
  const answer = await response.json();
  if (!response.ok && response.status !== harmless) throw new Error(`${method} ${path}: ${answer.message}`);
  return answer;
}
