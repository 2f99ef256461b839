import { createHmac } from 'node:crypto';
import { hmac } from '../../lib/hashing.js';

export function signCallback(key: string, taskId: string, body: string | Uint8Array): string {
  return `sha256=${createHmac('sha256', key).update(`${taskId}:`).update(body).digest('hex')}`;
}

/** Each attempt signs with a derived key, so that the installation's own key never enters a pod. */
export function attemptSigningKey(key: string, taskId: string, attempt: number): string {
  return hmac(key, `attempt-key/${taskId}/${attempt}`);
}
