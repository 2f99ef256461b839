import { z } from 'zod';
import * as field from '../../contract/api/fields.js';
import { KIB, MIB } from '../../contract/api/limits.js';
import { podSettingsSchema } from '../../contract/api/pod-settings.js';
import { describeError } from '../../lib/errors.js';
import { DEFAULT_PORTS } from './data-dir.js';

const whole = (least: number, most: number): z.ZodType<number, string> => {
  const rule = `must be a whole number from ${least} to ${most}`;
  return z.string().regex(/^\d+$/, rule).transform(Number).pipe(z.number().min(least, rule).max(most, rule));
};

const list = <T>(item: z.ZodType<T, string>): z.ZodType<T[], string> =>
  z
    .string()
    .transform((text) => text.split(/[\s,]+/).filter(Boolean))
    .pipe(z.array(item));

const json = z.string().transform((text, context): unknown => {
  try {
    return JSON.parse(text);
  } catch (error) {
    context.addIssue({ code: 'custom', message: `must be JSON: ${describeError(error)}` });
    return z.NEVER;
  }
});

const allowedHost = z
  .string()
  .regex(
    /^((\*\.)?[\w.-]+|[\d.]+\/\d{1,2}|\[?[\da-f]*:[\da-f]*:[\da-f:.]*\]?(\/\d{1,3})?)$/i,
    'must be a name, a *.suffix, an address or a CIDR range, without a scheme or port',
  );

const baseUrl = field.httpUrl.transform((url) => url.replace(/\/+$/, ''));

/** Every setting of the API and the worker, but for Temporal's standard ones. docs/configuration.md explains each. */
export const variablesSchema = z.object({
  LONGHAUL_API_KEY: z
    .string()
    .regex(/^[!-~]+$/, 'must be printable ASCII without spaces')
    .optional(),
  LONGHAUL_SECRET_KEY: z.string().optional(),
  LONGHAUL_OLD_SECRET_KEYS: list(z.string()).default([]),
  LONGHAUL_METRICS_PORT: whole(1, 65_535).optional(),
  LONGHAUL_HOST: z.string().default('127.0.0.1'),
  LONGHAUL_PORT: whole(1, 65_535).default(DEFAULT_PORTS.api),
  LONGHAUL_AGENT_URL: baseUrl.optional(),
  LONGHAUL_PUBLIC_URL: baseUrl.optional(),
  LONGHAUL_ALLOWED_HOSTS: list(allowedHost).default([]),
  LONGHAUL_TRUSTED_PROXIES: list(z.string()).default([]),
  LONGHAUL_CALLBACK_RATE_LIMIT: whole(1, 1e9).default(100),
  CALLBACK_SIGNING_KEY: z.string().optional(),

  LONGHAUL_RUNTIME: z.enum(['local', 'k8s']).default('local'),
  LONGHAUL_K8S_NAMESPACES: list(field.dnsLabel).optional(),
  LONGHAUL_AGENT_IMAGE: field.image.optional(),
  LONGHAUL_ALLOWED_IMAGES: list(z.string()).optional(),
  LONGHAUL_ALLOWED_SECRETS: list(z.string()).optional(),
  LONGHAUL_POD_SETTINGS: json.pipe(podSettingsSchema).default({}),
  KUBECONFIG: z.string().optional(),

  LONGHAUL_MAX_CONCURRENT: whole(1, 1e6).optional(),
  LONGHAUL_MAX_QUEUED: whole(0, 1e8).optional(),
  LONGHAUL_PODS_PER_SECOND: whole(1, 10_000).default(20),
  LONGHAUL_STOP_GRACE_SECONDS: whole(1, 300).default(10),
  LONGHAUL_TROUBLE_GRACE_SECONDS: whole(1, 86_400).default(30),
  LONGHAUL_UNSCHEDULABLE_GRACE_SECONDS: whole(1, 86_400).optional(),
  LONGHAUL_SWEEP_SECONDS: whole(1, 3600).default(10),
  LONGHAUL_RETENTION: field.retention.optional(),
  LONGHAUL_LOG_LIMIT_BYTES: whole(4 * KIB, 128 * MIB).default(16 * MIB),
  LONGHAUL_FILE_LIMIT_BYTES: whole(KIB, 64 * 1024 * MIB).default(2048 * MIB),
  LONGHAUL_CACHE_LIMIT_BYTES: whole(KIB, 2 ** 50).default(10 * 1024 * MIB),
  LONGHAUL_CHECKPOINT_SECONDS: whole(1, 86_400).default(60),
  LONGHAUL_SUMMARY_AGENT: field.slug.optional(),
  LONGHAUL_CHAT_TURNS: whole(1, 1000).default(3),
  LONGHAUL_MAX_WAKE_CHAIN: whole(0, 10_000).default(20),
  LONGHAUL_WEBHOOK_DELAY_PERCENT: whole(1, 1000).default(100),
  LONGHAUL_LOG_LEVEL: z.enum(['debug', 'info', 'warn', 'error']).default('info'),

  LONGHAUL_TEMPORAL_UI_URL: baseUrl.optional(),
  DATABASE_URL: z
    .string()
    .regex(/^postgres(ql)?:\/\//, 'must be a postgres:// URL')
    .optional(),
  LONGHAUL_S3_ENDPOINT: baseUrl.optional(),
  LONGHAUL_S3_AGENT_ENDPOINT: baseUrl.optional(),
  LONGHAUL_S3_BUCKET: z
    .string()
    .regex(/^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$/, 'must be a bucket name')
    .default('longhaul'),
  LONGHAUL_S3_REGION: z.string().default('us-east-1'),
  LONGHAUL_S3_CREDENTIALS: z.enum(['keys', 'iam']).default('keys'),
  LONGHAUL_S3_ACCESS_KEY: z.string().optional(),
  LONGHAUL_S3_SECRET_KEY: z.string().optional(),
});

export type Variables = z.output<typeof variablesSchema>;
