// Turns the API's `path: rule` lines into the words of the command line.
import type { Command } from 'commander';

/** The fields whose flags are not spelled like them. */
const FLAGS = new Map([
  ['agent_filter', '--agent'],
  ['command', '--until'],
  ['configs', '--config'],
  ['events', '--event'],
  ['idle_threshold_seconds', '--idle-threshold'],
  ['input_timeout_seconds', '--input-timeout'],
  ['poll_interval', '--every'],
  ['q', '--search'],
  ['seconds', '--in'],
  ['secrets', '--secret'],
  ['session_id', '--session'],
  ['skills', '--skill'],
  ['tags', '--tag'],
  ['timeout_seconds', '--timeout'],
]);

const SECONDS = /seconds$|^poll_interval$/;

/** A line stays as it is unless it is about a flag. With a task file, any field may be the file's. */
export function inWordsOfFlags(line: string, command: Command): string {
  if (command.getOptionValue('taskFile') !== undefined) return line;
  const optionFor = (field: string): Command['options'][number] | undefined =>
    command.options.find(({ long }) => long === (FLAGS.get(field) ?? `--${field.replaceAll('_', '-')}`));
  const [, path = '', rule = ''] = /^(\S+): (.*)$/s.exec(line) ?? [];
  // Only these words come before a field's name. Other quoted text is a value, which may equal one.
  const reworded = rule.replace(
    /(?<=\b(?:needs|with|without|use|unless) )'(\w+)'/g,
    (quoted, field: string) => optionFor(field)?.long ?? quoted,
  );

  const [, missing = '', rest] = /^'(\w+)' is a required property(.*)$/s.exec(reworded) ?? [];
  const needed = optionFor(missing);
  if (needed) return `${needed.long} is required${rest}`;

  const [field = '', ...inner] = path.replace(/^workspace\./, '').split('.');
  const option = optionFor(field);
  // A field that no flag has set comes from the agent's definition.
  if (!option || command.getOptionValue(option.attributeName()) === undefined) return line;
  const variable = field === 'env' && inner.length > 0 ? ` ${inner.join('.')}` : '';
  const unit = SECONDS.test(field) && /\d$/.test(reworded) ? 's' : '';
  return `${option.long}${variable}: ${reworded}${unit}`;
}
