import { z } from 'zod';
import { fileIds } from './agent-options.js';
import * as field from './fields.js';
import { LIMITS } from './limits.js';
import { agentPodSettingsSchema } from './pod-settings.js';
import { defaultableFields } from './request.js';
import { maxBytes } from './sizes.js';
import { skillFilesSchema } from './skill-files-schema.js';
import { closedObject } from './validation.js';

const prose = z.string().check(maxBytes(LIMITS.registryEntryBytes, 'must be at most 1 MiB'));
const description = field.label(1000).optional();

const AGENT_TYPES = ['shell', 'claude', 'gemini', 'codex', 'copilot', 'custom'] as const;

const warmPoolSchema = closedObject({
  size: z.int().min(0).max(100),
  idle_seconds: z
    .int()
    .min(1)
    .max(604_800)
    .optional()
    .describe('Default 900: how long the pool outlasts the last task'),
});

const agentSchema = closedObject({
  type: z.enum(AGENT_TYPES).optional().describe("Default 'custom': the image or command runs without the runner"),
  description,
  image: field.image.optional(),
  tier: field.slug.optional(),
  dependencies: field.slugs.optional(),
  reference_file_ids: fileIds.optional(),
  system_prompt: prose.optional(),
  max_concurrent: z.int().min(1).max(1e6).optional(),
  pod: agentPodSettingsSchema.optional(),
  warm_pool: warmPoolSchema.optional(),
  instructions: prose.optional(),
  context: prose.optional(),
  metadata: field.jsonObject(LIMITS.metadataBytes).optional(),
  ...defaultableFields,
})
  .refine(
    (agent) => (agent.type ?? 'custom') !== 'custom' || agent.image || agent.command,
    "needs a 'type' such as 'shell', or an 'image' or 'command' to run",
  )
  .refine(({ type = 'custom', command, warm_pool }) => !warm_pool || (type !== 'custom' && !command), {
    path: ['warm_pool'],
    error: "needs a 'type' such as 'shell' and no 'command', because only Longhaul's runner can wait for a task",
  });

const secretKeyRef = closedObject({
  name: field.objectName,
  key: z.string().regex(/^(?!\.$|\.\.)[\w.-]{1,253}$/, "must be at most 253 letters, digits, '-', '_' or '.'"),
});

const secretSchema = closedObject({
  value: field.execString.optional(),
  secret_key_ref: secretKeyRef.optional(),
}).refine(
  (secret) => (secret.value === undefined) !== (secret.secret_key_ref === undefined),
  "needs exactly one of 'value' and 'secret_key_ref'",
);

const hostAndPort = z.string().refine((text) => {
  const port = Number(/^(?:[\w.-]{1,253}|\[[\da-f:]{2,45}\]):(\d{1,5})$/i.exec(text)?.[1]);
  return port >= 1 && port <= 65_535;
}, "must be 'host:port'");

const serviceSchema = closedObject({
  type: field.slug.optional().describe("A service type; default: the service's own name"),
  description,
  env: field.env.optional(),
  secret_env: z.record(field.envName, field.slug).optional(),
  ports: field.ports.optional(),
  health_check: closedObject({ url: field.httpUrl.optional(), tcp: hostAndPort.optional() })
    .refine((check) => !check.url !== !check.tcp, "needs exactly one of 'url' and 'tcp'")
    .optional(),
});

export const REGISTRY_SCHEMAS = {
  agents: agentSchema,
  skills: closedObject({ instructions: prose, description, files: skillFilesSchema.optional() }),
  configs: closedObject({
    content: field.boundedJson(z.unknown(), LIMITS.registryEntryBytes).nonoptional(),
    description,
  }),
  services: serviceSchema,
  secrets: secretSchema,
  tiers: closedObject({ services: field.slugs.optional(), ports: field.ports.optional(), description }),
  service_types: closedObject({ required_env: z.array(field.envName).max(LIMITS.listItems), description }),
};

export type RegistryKind = keyof typeof REGISTRY_SCHEMAS;
export const REGISTRY_KINDS = Object.keys(REGISTRY_SCHEMAS) as RegistryKind[];

export type RegistryBody<Kind extends RegistryKind> = z.output<(typeof REGISTRY_SCHEMAS)[Kind]>;
export type SecretKeyRef = z.infer<typeof secretKeyRef>;
export type Port = z.output<typeof field.ports>[number];

export function singular(kind: RegistryKind): string {
  return kind.slice(0, -1).replace('_', ' ');
}
