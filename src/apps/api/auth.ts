import type { FastifyContextConfig, FastifyInstance, FastifyRequest } from 'fastify';
import { ROLES, type Role } from '../../contract/api/api-keys.js';
import { ApiError } from '../../contract/api/errors.js';
import { findKeyHolder, type KeyHolder } from '../../features/api-keys/api-keys.js';
import type { Deps } from '../../features/deps.js';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** The lowest role that may call the route. Default: `read` for GET, and otherwise `admin`. */
    role?: Role;
  }
  interface FastifySchema {
    'x-role'?: Role;
  }
  interface FastifyRequest {
    keyName: string;
    keyRole: Role;
  }
}

export function bearerOf(request: FastifyRequest): string | undefined {
  return /^Bearer +(\S+) *$/i.exec(request.headers.authorization ?? '')?.[1];
}

export async function keyHolderOf(
  { db, settings }: Deps<'db' | 'settings'>,
  request: FastifyRequest,
): Promise<KeyHolder | undefined> {
  const key = bearerOf(request);
  return key === undefined ? undefined : findKeyHolder(db, settings.apiKey, key);
}

export function hasRole(held: Role, required: Role): boolean {
  return ROLES.indexOf(held) >= ROLES.indexOf(required);
}

function requiredRole(method: string, config: FastifyContextConfig | undefined): Role {
  return config?.role ?? (['GET', 'HEAD'].includes(method) ? 'read' : 'admin');
}

/** Guards every route that is added to `app` afterwards, and documents its role as `x-role`. */
export function requireApiKey(app: FastifyInstance, deps: Deps<'db' | 'settings'>): void {
  app.addHook('onRoute', (route) => {
    route.schema = { ...route.schema, 'x-role': requiredRole(String(route.method), route.config) };
  });

  // This hook runs before the body is read, so that a caller without a key cannot make the API buffer one.
  app.addHook('onRequest', async (request) => {
    const holder = await keyHolderOf(deps, request);
    if (!holder)
      throw new ApiError('invalid_api_key', "The API key is missing or wrong; send 'Authorization: Bearer <key>'.");
    const required = requiredRole(request.method, request.routeOptions.config);
    if (!hasRole(holder.role, required)) {
      throw new ApiError(
        'insufficient_role',
        `The key '${holder.name}' has the role '${holder.role}'; this needs '${required}'.`,
      );
    }
    request.keyName = holder.name;
    request.keyRole = holder.role;
  });
}
