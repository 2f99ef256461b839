import { CLIS, secretNameFor, type CliFacts } from '../../contract/runner/agent-clis.js';
import { GIT_TOKEN_VARIABLE } from '../../contract/runner/run-plan.js';
import { StepError } from '../../contract/workflow/errors.js';
import type { TaskProgram, TaskSpec } from '../../platform/db/tables/task-spec.js';
import type { Deps } from '../deps.js';
import { serviceEnvAndPorts, type Provisions } from '../registry/dependencies.js';
import { findEntries } from '../registry/entries.js';
import { variableFor } from '../registry/secret-variables.js';
import { openSecrets, type OpenedSecrets } from '../registry/secrets.js';

/** The variables as the CLI will see them. A cluster's Secret cannot be read here, so its value counts as 'true'. */
function visibleVariables(env: Record<string, string>, { values, refs }: OpenedSecrets): Record<string, string> {
  return { ...env, ...values, ...Object.fromEntries(Object.keys(refs).map((name) => [name, 'true'])) };
}

function keysFor(cli: CliFacts, variables: Record<string, string>): string[] {
  return cli.keysFor?.(variables) ?? cli.keys;
}

/** Adds the key from the embedded server's own environment. Returns whether that lets the CLI reach a model. */
function addServerKey(cli: CliFacts, env: Record<string, string>, secrets: OpenedSecrets): boolean {
  const serverValue = (name: string): string => process.env[name]?.trim() ?? '';
  if (!cli.keys.some(serverValue)) return false;
  // The endpoint goes with the key, because a key for a gateway must not be sent to the provider.
  const endpoint = cli.endpoint && serverValue(cli.endpoint) ? { [cli.endpoint]: serverValue(cli.endpoint) } : {};
  const variables = { ...endpoint, ...visibleVariables(env, secrets) };
  const keys = keysFor(cli, variables).filter(serverValue);
  if (keys.length === 0 && !cli.keyless?.some((name) => variables[name])) return false;
  for (const name of keys) secrets.values[name] = serverValue(name);
  for (const [name, url] of Object.entries(endpoint)) env[name] ??= url;
  return true;
}

/** A CLI that was given no model key gets the secret named after the key, or the embedded server's key. */
async function addModelKey(
  { db, keyring, settings }: Deps<'db' | 'keyring' | 'settings'>,
  spec: TaskSpec,
  env: Record<string, string>,
  secrets: OpenedSecrets,
): Promise<void> {
  const cli = CLIS[spec.runnerType ?? ''];
  if (!cli) return;
  const given = visibleVariables(env, secrets);
  const wanted = keysFor(cli, given);
  const [preferred] = wanted;
  if (!preferred || cli.keys.some((name) => given[name])) return;
  const aliased = cli.keyAlias && given[cli.keyAlias];
  if (cli.keyAlias && aliased) {
    const ref = secrets.refs[cli.keyAlias];
    if (ref) secrets.refs[preferred] = ref;
    else secrets.values[preferred] = aliased;
    return;
  }
  const stored = await findEntries(db, 'secrets', wanted.map(secretNameFor));
  const variable = wanted.find((name) => stored.has(secretNameFor(name)));
  if (variable) {
    const { values, refs } = await openSecrets(db, keyring, { [variable]: secretNameFor(variable) });
    Object.assign(secrets.values, values);
    Object.assign(secrets.refs, refs);
    return;
  }
  if ((settings.embedded && addServerKey(cli, env, secrets)) || cli.keyless?.some((name) => given[name])) return;
  const secret = secretNameFor(preferred);
  const embeddedHint = settings.embedded ? `set ${preferred} before you start Longhaul, or ` : '';
  throw new StepError('ConfigError', `${cli.title} needs a key: ${embeddedHint}store it as the secret '${secret}'.`);
}

/** An agent's variables and secrets. The request's own variables win over a service's. */
export async function gatherVariables(
  deps: Deps<'db' | 'keyring' | 'settings'>,
  spec: TaskSpec,
  program: TaskProgram,
): Promise<{ env: Record<string, string>; secrets: OpenedSecrets; provisions: Provisions }> {
  const provisions = await serviceEnvAndPorts(deps.db, spec.services);
  const gitToken = program.options?.workspace?.token_secret;
  const wanted = [
    ...Object.entries(provisions.secretEnv).filter(([name]) => !Object.hasOwn(program.env, name)),
    ...spec.secrets.map((slug) => [variableFor(slug), slug] as const),
    ...(gitToken ? [[GIT_TOKEN_VARIABLE, gitToken] as const] : []),
  ];
  const secrets = await openSecrets(deps.db, deps.keyring, Object.fromEntries(wanted));
  const env = { ...provisions.env, ...program.env };
  await addModelKey(deps, spec, env, secrets);
  return { env, secrets, provisions };
}
