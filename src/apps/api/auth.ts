import type { FastifyRequest } from 'fastify';
import { ROLES, type Role } from '../../contract/api/api-keys.js';
import { ApiError } from '../../contract/api/errors.js';
import { findKeyHolder, type KeyHolder } from '../../features/api-keys/api-keys.js';
import type { Services } from '../../features/services.js';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** The least role that may call the route. Default: `read` for GET, and otherwise `admin`. */
    role?: Role;
  }
  interface FastifyRequest {
    keyName: string;
  }
}

export function bearerOf(request: FastifyRequest): string | undefined {
  return /^Bearer +(\S+) *$/i.exec(request.headers.authorization ?? '')?.[1];
}

export async function keyHolderOf({ db, settings }: Services, request: FastifyRequest): Promise<KeyHolder | undefined> {
  const key = bearerOf(request);
  return key === undefined ? undefined : findKeyHolder(db, settings.apiKey, key);
}

/** Runs before the body is read, so a stranger cannot make the API buffer one. */
export function requireApiKey(services: Services): (request: FastifyRequest) => Promise<void> {
  return async (request) => {
    const holder = await keyHolderOf(services, request);
    if (!holder)
      throw new ApiError('invalid_api_key', "The API key is missing or wrong; send 'Authorization: Bearer <key>'.");
    const needed = request.routeOptions.config.role ?? (['GET', 'HEAD'].includes(request.method) ? 'read' : 'admin');
    if (ROLES.indexOf(holder.role) < ROLES.indexOf(needed)) {
      throw new ApiError(
        'insufficient_role',
        `The key '${holder.name}' has the role '${holder.role}'; this needs '${needed}'.`,
      );
    }
    request.keyName = holder.name;
  };
}
