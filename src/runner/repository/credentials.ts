import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { GIT_TOKEN_VARIABLE } from '../../contract/runner/run-plan.js';
import type { Run } from '../run.js';
import type { Git, GitOptions } from './git.js';

/** For a command that prints its progress. */
export const REMOTE_SILENCE_TIMEOUT_MS = 20_000;

const HELPER = `!f() { test "$1" = get && printf 'username=x-access-token\\npassword=%s\\n' "$${GIT_TOKEN_VARIABLE}"; }; f`;
const KNOWN_HOSTS_VARIABLE = 'LONGHAUL_KNOWN_HOSTS';
const KEY_FILE_VARIABLE = 'LONGHAUL_SSH_KEY_FILE';
/** A host's key is learnt into the attempt's own file, and a person's own known hosts still count. */
const SSH = `ssh -o BatchMode=yes -o ConnectTimeout=10 -o StrictHostKeyChecking=accept-new -o "UserKnownHostsFile=\\"$${KNOWN_HOSTS_VARIABLE}\\" ~/.ssh/known_hosts"`;

/** The token goes through a credential helper, for the repository's own server only. */
function overHttp(url: string, token: string | undefined): GitOptions {
  const origin = /^https?:\/\/[^/]+/.exec(url)?.[0];
  if (!origin || !token) return { settings: ['credential.helper='] };
  return {
    settings: ['credential.helper=', `credential.${origin}.helper=${HELPER}`],
    env: { [GIT_TOKEN_VARIABLE]: token },
  };
}

/** A git that may talk to the repository at `url`, with the task's token or SSH key. */
export function withCredentials(git: Git, { environment, folder }: Run, url: string): Git {
  const { gitToken: secret, toolEnv } = environment;
  const key = secret?.includes('PRIVATE KEY-----') ? secret : undefined;
  const http = overHttp(url, key ? undefined : secret);
  return async (args, options = {}) => {
    const env: NodeJS.ProcessEnv = {
      ...http.env,
      ...options.env,
      GIT_SSH_COMMAND: toolEnv.GIT_SSH_COMMAND ?? SSH,
      [KNOWN_HOSTS_VARIABLE]: join(folder, 'known_hosts'),
    };
    // The key is on disk only while git runs, which the agent then does not.
    const keyFolder = key && mkdtempSync(join(folder, 'ssh-'));
    if (keyFolder) {
      env[KEY_FILE_VARIABLE] = join(keyFolder, 'key');
      env.GIT_SSH_COMMAND += ` -o IdentitiesOnly=yes -i "$${KEY_FILE_VARIABLE}"`;
      // OpenSSH refuses a key with Windows line endings, or without a last one.
      writeFileSync(env[KEY_FILE_VARIABLE], `${key.replaceAll('\r', '')}\n`, { mode: 0o600 });
    }
    try {
      return await git(args, { ...options, env, settings: [...(http.settings ?? []), ...(options.settings ?? [])] });
    } finally {
      if (keyFolder) rmSync(keyFolder, { recursive: true, force: true });
    }
  };
}
