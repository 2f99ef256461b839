import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { LIMITS } from '../../contract/api/limits.js';
import type { Finished } from '../../contract/runner/run-plan.js';
import { writeWithFolders } from '../../lib/files.js';
import { derivedId } from '../../lib/hashing.js';
import { identify } from '../../lib/processes.js';
import { shellQuote } from '../../lib/shell.js';
import { truncate } from '../../lib/text.js';
import type { HumanInput } from '../agent/human-input.js';
import { withRetries } from '../api/retry.js';
import type { Attempt } from '../attempt/attempt.js';
import { ownProcessVariables } from '../attempt/environment.js';
import { FINISH_USAGE, parseFinish, type Finish } from './finish.js';
import { serveMailbox, type HelperCall, type HelperReply } from './mailbox.js';
import { parseWake, WAKE_USAGE } from './wake.js';

const USAGES: Record<string, string> = {
  finish: FINISH_USAGE,
  ask: 'ask "question"',
  note: 'note "text"',
  'low-confidence': 'low-confidence "why"',
  wake: WAKE_USAGE,
};

export const HELPER_COMMANDS = Object.keys(USAGES);

/**
 * The `env` command that runs a helper with the runner's variables, so that the agent's Node settings do not affect it.
 */
function inRunnersEnvironment(mark: string): string[] {
  const program = ['/usr/bin/env', '/bin/env'].find((path) => existsSync(path));
  const variables = Object.entries(ownProcessVariables()).map(([name, value]) => `${name}=${value}`);
  return program ? [program, '-i', mark, ...variables] : [];
}

/** Serves the commands on every agent's PATH: `finish`, `ask`, `note`, `low-confidence` and `wake`. */
export class HelperCommands {
  /** The last `finish` that was accepted. */
  finish: Finished | null;
  /** Whether the agent has used `wake` to continue in a later task. */
  willWake: boolean;
  private activeCalls = 0;
  private uploading: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly attempt: Attempt,
    private readonly humanInput: HumanInput,
  ) {
    this.finish = attempt.plan.finish;
    this.willWake = attempt.plan.unparked?.handover.will_wake ?? false;
  }

  get isBusy(): boolean {
    return this.activeCalls > 0;
  }

  /** Writes the commands' scripts, serves their calls until the signal aborts, and returns the agent's PATH. */
  install(signal: AbortSignal): string {
    const { folder, home, environment } = this.attempt;
    const [bin, mailbox] = [join(folder, 'bin'), join(folder, 'mailbox')];
    const runner = [...inRunnersEnvironment(environment.mark), process.execPath, fileURLToPath(import.meta.url)];
    for (const name of HELPER_COMMANDS) {
      const argv = [...runner, '--helper', mailbox, name];
      writeWithFolders(join(bin, name), `#!/bin/sh\nexec ${argv.map(shellQuote).join(' ')} "$@"\n`, 0o755);
    }
    const path = `${bin}${delimiter}${environment.agentEnv.PATH ?? '/usr/local/bin:/usr/bin:/bin'}`;
    // Some CLIs run commands in a login shell, whose profile resets the PATH.
    for (const profile of ['.profile', '.zprofile'])
      writeWithFolders(join(home, profile), `export PATH=${shellQuote(path)}\n`);
    serveMailbox(mailbox, (call) => this.track(this.handle(call)), signal);
    return path;
  }

  /** Waits for the uploads of `finish`, since a CLI may time out that command and exit before they are done. */
  async waitForUploads(): Promise<void> {
    await this.uploading;
  }

  private track(reply: Promise<HelperReply>): Promise<HelperReply> {
    this.activeCalls++;
    return reply.finally(() => this.activeCalls--);
  }

  private async handle(call: HelperCall): Promise<HelperReply> {
    const { command, args } = call;
    const text = args.join(' ');
    if (['--help', '-h'].includes(text)) return { code: 0, stdout: `Usage: ${USAGES[command]}` };
    if (!text.trim()) throw new Error(`usage: ${USAGES[command]}`);
    if (command === 'wake') return this.wake(args);
    if (command === 'finish') {
      const finish = parseFinish(call, this.attempt.plan, this.attempt.home);
      const submitted = this.uploading.then(() => this.submit(finish));
      this.uploading = submitted.catch(() => undefined);
      return submitted;
    }
    if (command === 'ask') return this.ask(text, call.pid);
    this.attempt.events.emit({ type: command === 'note' ? 'note' : 'low_confidence', text });
    return { code: 0 };
  }

  /** The question is withdrawn if the `ask` process exits, which happens when a CLI times it out. */
  private async ask(question: string, pid: number): Promise<HelperReply> {
    const withdrawn = new AbortController();
    const timer = setInterval(() => identify(pid) ?? withdrawn.abort(), 1000);
    const { decision, text } = await this.humanInput.ask(
      { kind: 'question', text: question, options: [] },
      { pid, withdrawn: withdrawn.signal },
    );
    clearInterval(timer);
    return { code: decision === 'allow' ? 0 : 1, stdout: text ?? decision };
  }

  private async submit(finish: Finish): Promise<HelperReply> {
    const { api, masker, saveDeadline: signal } = this.attempt;
    for (const { path, name, outputName } of finish.files) {
      const query = new URLSearchParams({ name, ...(outputName && { output_name: outputName }) });
      await api.upload(`agent/outputs?${query.toString()}`, path, signal).catch((error: Error) => {
        throw new Error(`'${path}' could not be handed in: ${error.message}`);
      });
    }
    const accepted = {
      complete: finish.complete,
      message: truncate(masker.text(finish.message), LIMITS.finishMessageCharacters),
    };
    const body = { ...accepted, files: finish.files.map(({ name }) => name) };
    await withRetries(() => api.json('POST', 'agent/finish', body, signal), signal);
    this.finish = accepted;
    // The confirmation goes to standard error, because a script's standard output is its result.
    const count = finish.files.length;
    return { code: 0, stderr: `finish: accepted, with ${count} ${count === 1 ? 'file' : 'files'}.` };
  }

  private async wake(args: string[]): Promise<HelperReply> {
    const { api, terminated } = this.attempt;
    const fields = parseWake(args);
    // The id derives from the arguments, so a retried attempt that repeats the call gets the same trigger.
    const body = { wake_id: derivedId(JSON.stringify(fields)), ...fields };
    const trigger = await withRetries(
      () => api.json<{ trigger_id: string; fire_url?: string | null }>('POST', 'wake', body, terminated),
      terminated,
    );
    this.willWake = true;
    const stderr = `wake: trigger ${trigger.trigger_id} is set${trigger.fire_url ? ', and fires at a POST to the URL printed' : ''}; end your turn.`;
    return { code: 0, stdout: trigger.fire_url ?? undefined, stderr };
  }
}
