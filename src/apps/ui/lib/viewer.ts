import { ROLES, type Role } from '../../../contract/api/api-keys.js';
import type { Viewer } from '../../../contract/api/dashboard.js';
import { Store } from './store.js';

/** Set before any page is shown. */
export const viewer = new Store<Viewer | undefined>(undefined);

/** Whether the key's role allows an action, so that the page need not offer what would be refused. */
export function hasRole(role: Role): boolean {
  return ROLES.indexOf(viewer.value?.role ?? 'read') >= ROLES.indexOf(role);
}
