import type { Command } from 'commander';
import type { CreateOptions, ListOptions } from './commands/triggers.js';
import { clientCommand, duration, timeLimit, withPageOptions } from './options.js';
import type { JsonOption } from './output.js';

const ACTIONS = [
  ['show', 'show a trigger and its response'],
  ['fire', 'fire a trigger now'],
  ['cancel', 'cancel a trigger that has not yet started its task'],
  ['pause', 'pause a schedule or a reusable trigger'],
  ['resume', 'resume a schedule or a reusable trigger'],
  ['reissue', 'make a new fire URL; the old one stops working'],
] as const;

export function addTriggerCommands(program: Command): void {
  const triggers = program.command('triggers').description('send a prompt later, on a condition or on a schedule');
  const command = (name: string, description: string, isDefault = false): Command =>
    clientCommand(triggers, name, description, { isDefault });

  withPageOptions(command('list', 'list active triggers, newest first', true))
    .option('--status <status>', "a status, 'history' or 'all'")
    .option('--session <session>', "only this session's")
    .option('--runs-of <trigger>', 'only the runs of this schedule or reusable trigger, whatever their status')
    .action(async (options: ListOptions) => (await import('./commands/triggers.js')).list(options));
  command('create <prompt>', 'make a trigger; without --in, --until or --cron, it fires when its URL is called')
    .option('--name <name>', "the trigger's name (default: the start of the prompt)")
    .option('--slug <slug>', 'a unique name, which commands take in place of the id; needs an admin key')
    .option('--session <session>', 'the session to continue')
    .option('--agent <agent>', 'the agent of a new session')
    .option('--model <model>', "the agent's model")
    .option('--in <duration>', 'fire after this long, such as 30m', duration)
    .option('--until <command>', 'fire when this command exits 0')
    .option('--every <duration>', 'run the command again after this long', duration)
    .option('--timeout <duration>', 'give the command up after this long (default: 24h)', timeLimit)
    .option('--cron <expression>', 'fire on this schedule, such as "0 9 * * MON-FRI"')
    .option('--time-zone <zone>', "the schedule's time zone (default: UTC)")
    .option('--reusable', 'let its URL be called any number of times')
    .option('--pass-body', 'give the agent the body of the call to its URL, as a file')
    .option('--paused', 'start a schedule or a reusable trigger paused')
    .option('--fallback <fallback>', 'new_chat or none, if the session cannot be continued (default: new_chat)')
    .action(async (prompt: string, options: CreateOptions) =>
      (await import('./commands/triggers.js')).create(prompt, options),
    );
  for (const [action, description] of ACTIONS) {
    command(`${action} <trigger>`, description).action(async (id: string, options: JsonOption) =>
      (await import('./commands/triggers.js')).runAction(action, id, options),
    );
  }
}
