import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { GIT_TOKEN_VARIABLE } from '../../contract/runner/run-plan.js';
import type { Attempt } from '../attempt/attempt.js';
import type { Git, GitOptions } from './git.js';

/** How long a git command that prints its progress may stay silent. */
export const REMOTE_IDLE_TIMEOUT_MS = 20_000;

const HELPER = `!f() { test "$1" = get && printf 'username=x-access-token\\npassword=%s\\n' "$${GIT_TOKEN_VARIABLE}"; }; f`;
const KNOWN_HOSTS_VARIABLE = 'LONGHAUL_KNOWN_HOSTS';
const KEY_FILE_VARIABLE = 'LONGHAUL_SSH_KEY_FILE';
/** New host keys are written to the attempt's own file, and the user's known hosts still apply. */
const SSH = `ssh -o BatchMode=yes -o ConnectTimeout=10 -o StrictHostKeyChecking=accept-new -o "UserKnownHostsFile=\\"$${KNOWN_HOSTS_VARIABLE}\\" ~/.ssh/known_hosts"`;

/** Supplies the token through a credential helper, and only to the repository's own server. */
function overHttp(url: string, token: string | undefined): GitOptions {
  const origin = /^https?:\/\/[^/]+/.exec(url)?.[0];
  if (!origin || !token) return { settings: ['credential.helper='] };
  return {
    settings: ['credential.helper=', `credential.${origin}.helper=${HELPER}`],
    env: { [GIT_TOKEN_VARIABLE]: token },
  };
}

/** Wraps git so that it authenticates to `url` with the task's token or SSH key. */
export function withCredentials(git: Git, { environment, folder }: Attempt, url: string): Git {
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
    // The key is on disk only while this git command runs, and the agent is not running then.
    const keyFolder = key && mkdtempSync(join(folder, 'ssh-'));
    if (keyFolder) {
      env[KEY_FILE_VARIABLE] = join(keyFolder, 'key');
      env.GIT_SSH_COMMAND += ` -o IdentitiesOnly=yes -i "$${KEY_FILE_VARIABLE}"`;
      // OpenSSH rejects a key with Windows line endings, or without a final newline.
      writeFileSync(env[KEY_FILE_VARIABLE], `${key.replaceAll('\r', '')}\n`, { mode: 0o600 });
    }
    try {
      return await git(args, { ...options, env, settings: [...(http.settings ?? []), ...(options.settings ?? [])] });
    } finally {
      if (keyFolder) rmSync(keyFolder, { recursive: true, force: true });
    }
  };
}
