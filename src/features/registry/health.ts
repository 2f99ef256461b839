import { once } from 'node:events';
import { connect } from 'node:net';
import type { RegistryBody } from '../../contract/api/registry.js';
import { describeError } from '../../lib/errors.js';

const TIMEOUT_MS = 3000;

async function checkUrl(url: string, signal: AbortSignal): Promise<void> {
  const response = await fetch(url, { redirect: 'manual', signal });
  await response.body?.cancel();
  if (response.status >= 400) throw new Error(`HTTP ${response.status}`);
}

async function checkTcp(address: string, signal: AbortSignal): Promise<void> {
  const colon = address.lastIndexOf(':');
  const socket = connect(Number(address.slice(colon + 1)), address.slice(0, colon).replace(/^\[|\]$/g, ''));
  try {
    await once(socket, 'connect', { signal });
  } finally {
    socket.destroy();
  }
}

/** What is wrong with a service, or undefined if it is healthy or has no check. */
export async function healthProblem({ health_check: check }: RegistryBody<'services'>): Promise<string | undefined> {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  try {
    if (check?.url) await checkUrl(check.url, signal);
    if (check?.tcp) await checkTcp(check.tcp, signal);
    return undefined;
  } catch (error) {
    return signal.aborted ? `no answer within ${TIMEOUT_MS / 1000} s` : describeError(error);
  }
}
