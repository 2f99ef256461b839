// The schemas of the routes for keys. They stand apart from the roles, which the dashboard loads without zod.
import { z } from 'zod';
import { ROLES } from './api-keys.js';
import * as field from './fields.js';
import { closedObject } from './validation.js';

export const apiKeyRequestSchema = closedObject({ name: field.slug, role: z.enum(ROLES).default('submit') });

export const apiKeySchema = z.object({
  name: z.string(),
  role: z.enum(ROLES),
  created_at: z.iso.datetime(),
  revoked_at: z.iso.datetime().nullable(),
});

export const apiKeyListSchema = z.object({ keys: z.array(apiKeySchema) });
export const newApiKeySchema = apiKeySchema.extend({ key: z.string().describe('Only in this answer') });

export const resealedSchema = z
  .object({
    secrets: z.int(),
    callback_tokens: z.int(),
    webhook_secrets: z.int().describe('URLs and signing secrets'),
    triggers: z.int(),
    unreadable: z.array(z.string()).describe('The values that no configured key opens, which are left unchanged'),
  })
  .describe('How many values of each kind were sealed again under the current key');

export type ApiKeyInfo = z.infer<typeof apiKeySchema>;
export type Resealed = z.infer<typeof resealedSchema>;
