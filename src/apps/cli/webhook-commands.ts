import type { Command } from 'commander';
import type { WebhookOptions } from './commands/webhooks.js';
import { clientCommand, duration, repeatable, withPageOptions, type PageOptions } from './options.js';
import type { JsonOption } from './output.js';

function withFieldOptions(command: Command): Command {
  return command
    .option('--slug <slug>', 'a unique name, which commands take in place of the id')
    .option('--platform <platform>', 'slack, discord or generic (default: generic)')
    .option('--event <event>', 'send only this event; repeat it for more', repeatable)
    .option('--agent <agent>', "send only this agent's; repeat it for more, or give '' for all", repeatable)
    .option('--idle-threshold <duration>', 'the wait before needs_input is sent (default: 5m)', duration);
}

export function addWebhookCommands(program: Command): void {
  const webhooks = program.command('webhooks').description("send tasks' events to Slack, Discord or any URL");
  clientCommand(webhooks, 'list', 'list webhooks', { isDefault: true }).action(async (options: JsonOption) =>
    (await import('./commands/webhooks.js')).list(options),
  );
  withFieldOptions(clientCommand(webhooks, 'create <name> <url>', 'make a webhook')).action(
    async (name: string, url: string, options: WebhookOptions) =>
      (await import('./commands/webhooks.js')).create({ ...options, name, url }),
  );
  clientCommand(webhooks, 'show <webhook>', 'show a webhook').action(async (id: string, options: JsonOption) =>
    (await import('./commands/webhooks.js')).show(id, options),
  );
  withFieldOptions(clientCommand(webhooks, 'update <webhook>', 'change the given fields of a webhook'))
    .option('--name <name>', 'its name')
    .option('--url <url>', 'where it sends')
    .option('--enabled', 'turn it on')
    .option('--no-enabled', 'turn it off')
    .option('--rotate-secret', 'make a new signing secret, and print it once')
    .action(async (id: string, options: WebhookOptions) =>
      (await import('./commands/webhooks.js')).update(id, options),
    );
  clientCommand(webhooks, 'test <webhook>', 'send a test event; exits 0 only if it is delivered').action(
    async (id: string, options: JsonOption) => (await import('./commands/webhooks.js')).test(id, options),
  );
  withPageOptions(clientCommand(webhooks, 'deliveries <webhook>', "list a webhook's deliveries, newest first")).action(
    async (id: string, options: JsonOption & PageOptions) =>
      (await import('./commands/webhooks.js')).deliveries(id, options),
  );
}
