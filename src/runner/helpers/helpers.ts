import { accessSync, constants, existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { LIMITS } from '../../contract/api/limits.js';
import type { Finished } from '../../contract/runner/run-plan.js';
import { derivedId } from '../../lib/hashing.js';
import { identify } from '../../lib/processes.js';
import { truncate } from '../../lib/text.js';
import { ownProcessVariables } from '../environment.js';
import { writeWithFolders } from '../home.js';
import { persist } from '../http.js';
import type { People } from '../people.js';
import type { Run } from '../run.js';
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

export function shellQuote(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}

export function isOnPath(program: string, path = ''): boolean {
  return path.split(delimiter).some((folder) => {
    try {
      accessSync(join(folder, program), constants.X_OK);
      return true;
    } catch {
      return false;
    }
  });
}

/** A helper is a Node program that the agent starts, and must not obey what the agent has set for its own. */
function inRunnersEnvironment(mark: string): string[] {
  const program = ['/usr/bin/env', '/bin/env'].find((path) => existsSync(path));
  const variables = Object.entries(ownProcessVariables()).map(([name, value]) => `${name}=${value}`);
  return program ? [program, '-i', mark, ...variables] : [];
}

/** The commands that every agent has. */
export class Helpers {
  /** The last `finish` that was accepted. */
  finish: Finished | null;
  /** Whether the agent has arranged to go on in a later task. */
  willWake = false;
  private working = 0;
  private handingIn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly run: Run,
    private readonly people: People,
  ) {
    this.finish = run.plan.finish;
  }

  get isBusy(): boolean {
    return this.working > 0;
  }

  /** Writes the commands, answers them until the signal aborts, and returns the agent's PATH. */
  install(signal: AbortSignal): string {
    const { folder, home, environment } = this.run;
    const [bin, mailbox] = [join(folder, 'bin'), join(folder, 'mailbox')];
    const runner = [...inRunnersEnvironment(environment.mark), process.execPath, fileURLToPath(import.meta.url)];
    for (const name of HELPER_COMMANDS) {
      const words = [...runner, '--helper', mailbox, name];
      writeWithFolders(join(bin, name), `#!/bin/sh\nexec ${words.map(shellQuote).join(' ')} "$@"\n`, 0o755);
    }
    const path = `${bin}${delimiter}${environment.agentEnv.PATH ?? '/usr/local/bin:/usr/bin:/bin'}`;
    // Some CLIs run commands in a login shell, whose profile resets the PATH.
    for (const profile of ['.profile', '.zprofile'])
      writeWithFolders(join(home, profile), `export PATH=${shellQuote(path)}\n`);
    serveMailbox(mailbox, (call) => this.track(this.handle(call)), signal);
    return path;
  }

  /** A CLI may give up on a slow command and end, while its files are still on their way. */
  async settled(): Promise<void> {
    await this.handingIn;
  }

  private track(reply: Promise<HelperReply>): Promise<HelperReply> {
    this.working++;
    return reply.finally(() => this.working--);
  }

  private async handle(call: HelperCall): Promise<HelperReply> {
    const { command, args } = call;
    const text = args.join(' ');
    if (['--help', '-h'].includes(text)) return { code: 0, stdout: `Usage: ${USAGES[command]}` };
    if (!text.trim()) throw new Error(`usage: ${USAGES[command]}`);
    if (command === 'wake') return this.wake(args);
    if (command === 'finish') {
      const finish = parseFinish(call, this.run.plan, this.run.home);
      const handed = this.handingIn.then(() => this.handIn(finish));
      this.handingIn = handed.catch(() => undefined);
      return handed;
    }
    if (command === 'ask') return this.ask(text, call.pid);
    this.run.events.emit({ type: command === 'note' ? 'note' : 'low_confidence', text });
    return { code: 0 };
  }

  /** A CLI ends a command that takes too long, and then nobody would read the answer. */
  private async ask(question: string, pid: number): Promise<HelperReply> {
    const left = new AbortController();
    const timer = setInterval(() => identify(pid) ?? left.abort(), 1000);
    const { decision, text } = await this.people.ask({ kind: 'question', text: question, options: [] }, left.signal);
    clearInterval(timer);
    return { code: decision === 'allow' ? 0 : 1, stdout: text ?? decision };
  }

  private async handIn(finish: Finish): Promise<HelperReply> {
    const { api, masker, savingEnds: signal } = this.run;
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
    await persist(() => api.json('POST', 'agent/finish', body, signal), signal);
    this.finish = accepted;
    // Not on standard output, which is a script's result.
    const count = finish.files.length;
    return { code: 0, stderr: `finish: accepted, with ${count} ${count === 1 ? 'file' : 'files'}.` };
  }

  private async wake(args: string[]): Promise<HelperReply> {
    const { api, terminated } = this.run;
    const fields = parseWake(args);
    // A retried attempt that makes the same call again gets the same trigger.
    const body = { wake_id: derivedId(JSON.stringify(fields)), ...fields };
    const trigger = await persist(
      () => api.json<{ trigger_id: string; fire_url?: string | null }>('POST', 'wake', body, terminated),
      terminated,
    );
    this.willWake = true;
    const stderr = `wake: trigger ${trigger.trigger_id} is set${trigger.fire_url ? ', and fires at a POST to the URL printed' : ''}; end your turn.`;
    return { code: 0, stdout: trigger.fire_url ?? undefined, stderr };
  }
}
