import type { Embedded } from './embedded.js';

export function signInLink({ url }: Embedded): string {
  return `${url}/ui`;
}
