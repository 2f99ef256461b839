// A create that got no answer may have worked. Sent again, it carries the same key, so the API does not do it twice.
import { readSaved, save } from './tab-storage.js';

/** The POSTs that make something. A pause or a cancel must act again when it is repeated later. */
const CREATES = /\/(tasks|rerun|input|prepare|summarize|triggers|fire-url|webhooks|test)$/;

const unanswered = new Map<string, string>();

/** FNV-1a, because the request may hold a secret, and `crypto.subtle` needs HTTPS. */
function fingerprint(text: string): string {
  let hash = 0x811c9dc5;
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x1000193);
  return `unanswered:${text.length}-${hash}`;
}

interface IdempotencyKey {
  value: string;
  /** Call it once the API has said what happened. */
  retire: () => void;
}

export function idempotencyKeyFor(path: string, body: string | undefined): IdempotencyKey | undefined {
  if (!CREATES.test(path)) return undefined;
  const request = fingerprint(`${path} ${body}`);
  const value =
    unanswered.get(request) ?? readSaved<string>(request) ?? crypto.getRandomValues(new Uint32Array(4)).join('-');
  unanswered.set(request, value);
  save(request, value);
  return {
    value,
    retire(): void {
      unanswered.delete(request);
      save(request, undefined);
    },
  };
}
