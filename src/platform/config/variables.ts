import { z } from 'zod';
import * as field from '../../contract/api/fields.js';
import { KIB, MIB } from '../../contract/api/limits.js';
import { podSettingsSchema } from '../../contract/api/pod-settings.js';
import { TASK_QUEUE } from '../../contract/workflow/names.js';
import { describeError } from '../../lib/errors.js';
import { DEFAULT_PORTS } from './data-dir.js';

const wholeNumber = (min: number, max: number): z.ZodType<number, string> => {
  const rule = `must be a whole number from ${min} to ${max}`;
  return z.string().regex(/^\d+$/, rule).transform(Number).pipe(z.number().min(min, rule).max(max, rule));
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

const connectionString = z
  .string()
  .regex(/^postgres(ql)?:\/\/|^\w+\s*=/, 'must be a postgres:// URL, or a list such as `host=db user=longhaul`');

const baseUrl = field.httpUrl.transform((url) => url.replace(/(?<!\/)\/+$/, ''));

/** These apply only where neither the API nor the worker sets a limit, so they are not the schema's defaults. */
export const DEFAULT_QUEUE_LIMITS = { maxConcurrent: 100, maxQueued: 10_000 } as const;

// docs/reference/settings.md is generated from the descriptions below, which are Markdown. `whenUnset` fills the
// Default column of a setting that has no default in its schema.

const serverVariables = {
  LONGHAUL_API_KEY: z
    .string()
    .regex(/^[!-~]+$/, 'must be printable ASCII without spaces')
    .optional()
    .meta({ description: 'The first admin key, named `root`', whenUnset: '`dev` makes one' }),
  LONGHAUL_SECRET_KEY: z.string().optional().meta({
    description: 'Encrypts stored secrets, and signs tokens and URLs',
    whenUnset: 'required; `dev` makes one',
  }),
  LONGHAUL_OLD_SECRET_KEYS: list(z.string())
    .default([])
    .describe('Other keys that still decrypt and verify, during a rotation'),
  LONGHAUL_METRICS_PORT: wholeNumber(1, 65_535)
    .optional()
    .meta({ description: 'The port on which `api` and `worker` serve `/metrics` and `/healthz`', whenUnset: 'off' }),
  LONGHAUL_HOST: z
    .string()
    .default('127.0.0.1')
    .describe(
      "The address on which the API listens. Under `dev`, Temporal's UI listens there too, and off loopback asks for a key",
    ),
  LONGHAUL_PORT: wholeNumber(1, 65_535).default(DEFAULT_PORTS.api).describe("The API's port"),
  LONGHAUL_AGENT_URL: baseUrl
    .optional()
    .meta({ description: 'The URL at which agents reach the API', whenUnset: 'the host and port above' }),
  LONGHAUL_PUBLIC_URL: baseUrl.optional().meta({
    description: 'The URL at which people reach the API. Upload URLs and fire URLs begin with it',
    whenUnset: "the request's own address",
  }),
  LONGHAUL_ALLOWED_HOSTS: list(allowedHost)
    .default([])
    .describe('Private hosts that webhooks and `callback_url` may reach'),
  LONGHAUL_TRUSTED_PROXIES: list(z.string())
    .default([])
    .describe('Addresses or CIDR ranges whose `X-Forwarded-For` header the API trusts'),
  LONGHAUL_CALLBACK_RATE_LIMIT: wholeNumber(1, 1e9)
    .default(100)
    .describe('How many callbacks one address may send in a minute, over all replicas'),
  CALLBACK_SIGNING_KEY: z
    .string()
    .optional()
    .meta({ description: 'If set, every callback needs a signature', whenUnset: 'off' }),
};

const runtimeVariables = {
  LONGHAUL_RUNTIME: z
    .enum(['local', 'k8s'])
    .default('local')
    .describe('Where agents run: `local` or `k8s`. A `k8s` installation refuses `local` tasks'),
  LONGHAUL_K8S_NAMESPACES: list(field.dnsLabel).optional().meta({
    description: 'The namespaces for agents, the default first. Set it to let a `local` installation launch pods too',
    whenUnset: '`default` under `k8s`',
  }),
  LONGHAUL_AGENT_IMAGE: field.image.optional().describe('The image of the built-in agents'),
  LONGHAUL_AGENT_PROXY: z
    .string()
    .regex(/^(none|http:\/\/\S+)$/, 'must be an http:// URL, or none')
    .optional()
    .meta({
      description: 'The [HTTP proxy](../networks.md#an-http-proxy) for agents and their runners, or `none`',
      whenUnset: "the worker's under `local`; none for pods",
    }),
  LONGHAUL_ALLOWED_IMAGES: list(z.string())
    .optional()
    .meta({ description: 'Other images that tasks may use, such as `registry.example/team/*`', whenUnset: 'any' }),
  LONGHAUL_ALLOWED_SECRETS: list(z.string()).optional().meta({
    description: 'Kubernetes Secrets that registry entries may name, with `*` as a wildcard; or `none`',
    whenUnset: 'any',
  }),
  LONGHAUL_POD_SETTINGS: json.pipe(podSettingsSchema).default({}).describe('Pod settings for every agent, as JSON'),
  LONGHAUL_K8S_OWNER_ROLE: field.objectName
    .optional()
    .describe(
      "A Role in each agent namespace that owns the agents' pods and Secrets, so that deleting it removes them",
    ),
  KUBECONFIG: z.string().optional().meta({
    description: "The worker's cluster. Inside a cluster, the worker uses its service account",
    whenUnset: 'as for `kubectl`',
  }),
};

/** An autoscaler usually adds a node in 3 to 4 minutes. */
export const DEFAULT_GRACE_SECONDS = { unschedulable: 600, other: 30 };

const operationVariables = {
  LONGHAUL_MAX_CONCURRENT: wholeNumber(1, 1e6)
    .optional()
    .meta({
      description: "How many agents may run at once. If the API's and the worker's values differ, the lower applies",
      whenUnset: `${DEFAULT_QUEUE_LIMITS.maxConcurrent}; 5 under \`dev\``,
    }),
  LONGHAUL_MAX_QUEUED: wholeNumber(0, 1e8)
    .optional()
    .meta({ description: 'How many more tasks may wait for a slot', whenUnset: `${DEFAULT_QUEUE_LIMITS.maxQueued}` }),
  LONGHAUL_PODS_PER_SECOND: wholeNumber(1, 10_000)
    .default(20)
    .describe('How many pods all workers together may create in a second'),
  LONGHAUL_STOP_GRACE_SECONDS: wholeNumber(1, 300)
    .default(10)
    .describe('How long an agent has between SIGTERM and SIGKILL'),
  LONGHAUL_TROUBLE_GRACE_SECONDS: wholeNumber(1, 86_400)
    .optional()
    .meta({
      description: 'How long a wrong image or a missing Secret may last before the task fails',
      whenUnset: `${DEFAULT_GRACE_SECONDS.other}`,
    }),
  LONGHAUL_UNSCHEDULABLE_GRACE_SECONDS: wholeNumber(1, 86_400)
    .optional()
    .meta({
      description: "How long a pod may wait for a node. It is added to a pod's default `start_timeout_seconds`",
      whenUnset: `the setting above if set, or else ${DEFAULT_GRACE_SECONDS.unschedulable}`,
    }),
  LONGHAUL_SWEEP_SECONDS: wholeNumber(1, 3600)
    .default(10)
    .describe('How often a worker runs its periodic jobs, such as reconciling pods, records and workflows'),
  LONGHAUL_RETENTION: field.retention.optional().meta({
    description:
      'Deletes a task this long after it ends, such as `30d`. A task stays while a trigger, an agent or a continuing session needs its files',
    whenUnset: 'never',
  }),
  LONGHAUL_LOG_LIMIT_BYTES: wholeNumber(4 * KIB, 128 * MIB)
    .default(16 * MIB)
    .describe(
      "The size of an attempt's log. A longer log keeps its start, and its last MiB or half the limit if that is less",
    ),
  LONGHAUL_FILE_LIMIT_BYTES: wholeNumber(KIB, 64 * 1024 * MIB)
    .default(2048 * MIB)
    .describe('The largest upload, output file, patch or checkpoint. At most 64 GiB'),
  LONGHAUL_CACHE_LIMIT_BYTES: wholeNumber(KIB, 2 ** 50)
    .default(10 * 1024 * MIB)
    .describe('The size of all set-up caches together. The least recently used are evicted first'),
  LONGHAUL_CHECKPOINT_SECONDS: wholeNumber(1, 86_400).default(60).describe('How often the runner saves a checkpoint'),
  LONGHAUL_PARK_AFTER_SECONDS: wholeNumber(0, 86_400)
    .default(60)
    .describe('How long an agent CLI waits for a person before its pod and slot are freed. 0 never frees them'),
  LONGHAUL_SUMMARY_AGENT: field.slug
    .optional()
    .meta({ description: 'The agent that summarises sessions', whenUnset: 'off' }),
  LONGHAUL_CHAT_TURNS: wholeNumber(1, 1000)
    .default(3)
    .describe("How many of a chat's last messages the OpenAI endpoint puts in a prompt"),
  LONGHAUL_CHAT_ON_HANG_UP: z
    .enum(['cancel', 'keep'])
    .default('cancel')
    .describe("`keep` lets a chat call's task run on when its connection closes early"),
  LONGHAUL_MAX_WAKE_CHAIN: wholeNumber(0, 10_000).default(20).describe('How many wake-ups may descend from one task'),
  LONGHAUL_WEBHOOK_DELAY_PERCENT: wholeNumber(1, 1000)
    .default(100)
    .describe("Scales the delays between a webhook's retries"),
  LONGHAUL_LOG_LEVEL: z
    .enum(['debug', 'info', 'warn', 'error'])
    .default('info')
    .describe("The level of Longhaul's own log: `debug`, `info`, `warn` or `error`"),
};

const backendVariables = {
  LONGHAUL_TASK_QUEUE: z
    .string()
    .regex(
      /^[a-z0-9][\w.-]{0,199}$/i,
      "must be at most 200 letters, digits, '.', '_' and '-', and start with a letter or digit",
    )
    .default(TASK_QUEUE)
    .describe(
      'The task queue. Each installation in a Temporal namespace [needs its own](../guides/temporal.md#share-a-namespace)',
    ),
  LONGHAUL_CODEC_MODULE: z
    .string()
    .optional()
    .describe(
      'The path of a JavaScript module that exports a [payload codec](../guides/temporal.md#use-a-payload-codec)',
    ),
  TEMPORAL_CODEC_ENDPOINT: baseUrl.optional().describe('The URL of a codec server, instead of a module'),
  TEMPORAL_CODEC_AUTH: z
    .string()
    .regex(/^[ -~]+$/, 'must be printable ASCII on one line')
    .optional()
    .describe('The `Authorization` header for the codec server'),
  LONGHAUL_TEMPORAL_UI_URL: baseUrl.optional().describe("The URL of Temporal's UI, for each record's `temporal_url`"),
  LONGHAUL_TEMPORAL_UI_WRITES: z
    .enum(['true', 'false'])
    .default('false')
    .describe("Under `dev`, `true` lets Temporal's UI start, signal, cancel, terminate and reset workflows"),
  DATABASE_URL: connectionString.optional().meta({
    description:
      'The URL of PostgreSQL 13 or later, [as psql takes it](../networks.md#postgresql). Version 15 is tested',
    whenUnset: 'required; `dev` uses PGlite',
  }),
  LONGHAUL_DATABASE_LISTEN_URL: connectionString.optional().meta({
    description: 'A direct connection to the same database, for `LISTEN` [behind PgBouncer](../networks.md#pgbouncer)',
    whenUnset: 'as the setting above',
  }),
  LONGHAUL_S3_ENDPOINT: baseUrl
    .optional()
    .meta({ description: "The object store's URL, without a path", whenUnset: 'a folder in the data folder' }),
  LONGHAUL_S3_AGENT_ENDPOINT: baseUrl
    .optional()
    .meta({ description: 'The URL at which agents reach the object store', whenUnset: 'as the setting above' }),
  LONGHAUL_S3_BUCKET: z
    .string()
    .regex(/^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$/, 'must be a bucket name')
    .default('longhaul')
    .describe('The bucket. Longhaul creates it if it is missing'),
  LONGHAUL_S3_REGION: z.string().default('us-east-1').describe("The bucket's region"),
  LONGHAUL_S3_CREDENTIALS: z
    .enum(['keys', 'iam'])
    .default('keys')
    .describe("`keys` uses the two settings below. `iam` uses the process's own AWS identity"),
  LONGHAUL_S3_ACCESS_KEY: z.string().optional().describe("The object store's access key"),
  LONGHAUL_S3_SECRET_KEY: z.string().optional().describe("The object store's secret key"),
};

/** The settings by the heading under which the manual lists them. */
export const VARIABLE_GROUPS = {
  'Keys and addresses': serverVariables,
  'Where agents run': runtimeVariables,
  'Limits and options': operationVariables,
  'Temporal, the database and the object store': backendVariables,
};

/** Every setting of the API and the worker, except for the data folder and Temporal's standard variables. */
export const variablesSchema = z.object({
  ...serverVariables,
  ...runtimeVariables,
  ...operationVariables,
  ...backendVariables,
});

export type Variables = z.output<typeof variablesSchema>;
