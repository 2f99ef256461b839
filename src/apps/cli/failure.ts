import { CommanderError, type Command } from 'commander';
import { LonghaulError } from '../../client/error.js';
import { describeError } from '../../lib/errors.js';
import { CliError } from './cli-error.js';
import { setExitCode, type ExitCodeOption, type Outcome } from './exit-codes.js';
import { inWordsOfFlags } from './flag-errors.js';
import { printJsonLine, printNotice, type JsonOption } from './output.js';

interface Failure {
  error: string;
  code: string;
  validation_errors?: string[];
  used_by?: object[];
}

/** Any error in the shape of the API's own. */
function toFailure(error: unknown): Failure {
  if (error instanceof CommanderError) {
    const message = error.code === 'commander.help' ? 'Name a command; --help lists them.' : error.message;
    return { error: message.replace(/^error: /, ''), code: 'usage' };
  }
  if (error instanceof CliError) return { error: error.message, code: error.code, ...error.details };
  if (!(error instanceof LonghaulError)) return { error: describeError(error), code: 'error' };
  const { message, status, code, validationErrors, usedBy } = error;
  const appended = validationErrors.map((line) => `\n  ${line}`).join('');
  return {
    error: message.slice(0, message.length - appended.length),
    code: code ?? (status === 0 ? 'unreachable' : 'error'),
    ...(validationErrors.length > 0 && { validation_errors: validationErrors }),
    ...(usedBy.length > 0 && { used_by: usedBy }),
  };
}

function outcomeOfError(error: unknown): Outcome {
  if (error instanceof CliError && error.code === 'wait_timeout') return 'still_active';
  if (!(error instanceof LonghaulError)) return 'error';
  return error.status === 0 || error.status >= 500 ? 'server_down' : 'refused';
}

function describeFailure(error: unknown, command: Command | undefined): string {
  if (!(error instanceof LonghaulError) || !command || error.validationErrors.length === 0) return describeError(error);
  const lines = error.validationErrors.map((line) => inWordsOfFlags(line, command));
  return [toFailure(error).error, ...lines].join('\n  ');
}

/** Prints why a command failed, on standard error, and sets the exit code. There is no `command` if none was parsed. */
export function reportFailure(error: unknown, command: Command | undefined): void {
  // Arguments that do not parse give no options, yet their error must be JSON too.
  const json = process.argv.find((word) => word === '--json' || word === '--') === '--json';
  const options: JsonOption & ExitCodeOption = command?.opts() ?? { json };
  if (options.json) printJsonLine(toFailure(error), process.stderr);
  else if (!(error instanceof CommanderError)) printNotice(`longhaul: ${describeFailure(error, command)}`);
  // Where a command is missing, commander has printed the help.
  else if (error.code !== 'commander.help') printNotice(error.message);
  setExitCode(outcomeOfError(error), options);
}
