import type { Command } from 'commander';
import type { CreateOptions, ListOptions } from './commands/triggers.js';
import type { JsonOption } from './output.js';

const ACTIONS = [
  ['show', 'show a trigger and its response'],
  ['fire', 'fire a trigger now'],
  ['cancel', 'cancel a waiting trigger'],
  ['pause', 'pause a schedule'],
  ['resume', 'resume a schedule'],
] as const;

export function addTriggerCommands(program: Command): void {
  const triggers = program.command('triggers').description('send a prompt later, on a condition or on a schedule');
  const command = (name: string, description: string, isDefault = false): Command =>
    triggers.command(name, { isDefault }).description(description).option('--json', 'print JSON');

  command('list', 'list active triggers, newest first', true)
    .option('--status <status>', "a status, 'history' or 'all'")
    .option('--limit <count>', 'how many (default: 50)')
    .option('--cursor <cursor>', 'where an earlier list stopped')
    .action(async (options: ListOptions) => (await import('./commands/triggers.js')).list(options));
  command('create <prompt>', 'make a trigger; without --in, --until or --cron, it fires when its URL is called')
    .option('--session <id>', 'the session to continue')
    .option('--agent <agent>', 'the agent of a new session')
    .option('--model <model>', "the agent's model")
    .option('--in <duration>', 'fire after this long, such as 30m')
    .option('--until <command>', 'fire when this command exits 0')
    .option('--every <duration>', 'run the command again after this long')
    .option('--timeout <duration>', 'give the command up after this long (default: 24h)')
    .option('--cron <expression>', 'fire on this schedule, such as "0 9 * * MON-FRI"')
    .option('--time-zone <zone>', "the schedule's time zone (default: UTC)")
    .option('--fallback <fallback>', 'new_chat or none, if the session cannot be continued (default: new_chat)')
    .action(async (prompt: string, options: CreateOptions) =>
      (await import('./commands/triggers.js')).create(prompt, options),
    );
  for (const [action, description] of ACTIONS) {
    command(`${action} <id>`, description).action(async (id: string, options: JsonOption) =>
      (await import('./commands/triggers.js')).runAction(action, id, options),
    );
  }
}
