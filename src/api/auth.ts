import type { FastifyRequest } from 'fastify';
import { Refusal } from '../contract/errors.js';
import { sameSecret } from '../contract/signing.js';
import type { Services } from '../tasks/services.js';

export function bearerOf(request: FastifyRequest): string | undefined {
  return /^Bearer +(\S+) *$/i.exec(request.headers.authorization ?? '')?.[1];
}

export function hasApiKey({ settings }: Services, request: FastifyRequest): boolean {
  const given = bearerOf(request);
  return given !== undefined && settings.apiKey !== undefined && sameSecret(given, settings.apiKey);
}

/** Runs before the body is read, so a stranger cannot make the API buffer one. */
export function requireApiKey(services: Services): (request: FastifyRequest) => Promise<void> {
  return async (request) => {
    if (!hasApiKey(services, request))
      throw new Refusal(401, "The API key is missing or wrong; send 'Authorization: Bearer <key>'.");
  };
}
