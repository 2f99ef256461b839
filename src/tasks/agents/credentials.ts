import { CLIS, secretNameFor } from '../../contract/agent-clis.js';
import { StepError } from '../../contract/errors.js';
import { GIT_TOKEN_VARIABLE } from '../../contract/run-plan.js';
import type { TaskProgram, TaskSpec } from '../../contract/task-spec.js';
import { provisionsOf, type Provisions } from '../../registry/dependencies.js';
import { findEntries } from '../../registry/entries.js';
import { openSecrets, variableFor, type OpenedSecrets } from '../../registry/secrets.js';
import type { Services } from '../services.js';

/** A coding agent that was given no key gets the secret named for one, or else the embedded server's own. */
async function addModelKey(
  { db, keyring, settings }: Services,
  spec: TaskSpec,
  env: Record<string, string>,
  secrets: OpenedSecrets,
): Promise<void> {
  const cli = CLIS[spec.runnerType ?? ''];
  if (!cli) return;
  const given = { ...env, ...secrets.values, ...secrets.refs };
  if (cli.keys.some((name) => given[name])) return;
  const stored = await findEntries(db, 'secrets', cli.keys.map(secretNameFor));
  const variable = cli.keys.find((name) => stored.has(secretNameFor(name)));
  if (variable) {
    const { values, refs } = await openSecrets(db, keyring, { [variable]: secretNameFor(variable) });
    Object.assign(secrets.values, values);
    Object.assign(secrets.refs, refs);
    return;
  }
  const server = settings.embedded ? process.env : {};
  const own = cli.keys.filter((name) => server[name]?.trim());
  for (const name of own) secrets.values[name] = server[name]?.trim() ?? '';
  // A key for a gateway must not be sent to the provider.
  const endpoint = cli.endpoint && own.length > 0 && server[cli.endpoint]?.trim();
  if (cli.endpoint && endpoint) env[cli.endpoint] ??= endpoint;
  if (own.length > 0 || cli.keyless.some((name) => given[name])) return;
  const secret = secretNameFor(cli.keys[0]);
  const here = settings.embedded ? `set ${cli.keys[0]} before you start Longhaul, or ` : '';
  throw new StepError(
    'ConfigError',
    `${cli.title} needs a key: ${here}store it as the secret '${secret}' (PUT /api/v1/secrets/${secret}).`,
  );
}

/** An agent's variables and secrets. The request's own variables win over a service's. */
export async function gatherVariables(
  services: Services,
  spec: TaskSpec,
  program: TaskProgram,
): Promise<{ env: Record<string, string>; secrets: OpenedSecrets; provisions: Provisions }> {
  const provisions = await provisionsOf(services.db, spec.services);
  const gitToken = program.options?.workspace?.token_secret;
  const wanted = [
    ...Object.entries(provisions.secretEnv).filter(([name]) => !Object.hasOwn(program.env, name)),
    ...spec.secrets.map((slug) => [variableFor(slug), slug] as const),
    ...(gitToken ? [[GIT_TOKEN_VARIABLE, gitToken] as const] : []),
  ];
  const secrets = await openSecrets(services.db, services.keyring, Object.fromEntries(wanted));
  const env = { ...provisions.env, ...program.env };
  await addModelKey(services, spec, env, secrets);
  return { env, secrets, provisions };
}
