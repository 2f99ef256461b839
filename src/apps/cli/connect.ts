import { Longhaul } from '../../client/longhaul.js';
import type { ClientOptions } from '../../client/transport.js';

/** The commands' client. It keeps the digits of every number, since a config or `metadata` may hold a long id. */
export function connect(options: ClientOptions = {}): Longhaul {
  return new Longhaul({ ...options, exactNumbers: true });
}
