type CliErrorCode = 'usage' | 'not_confirmed' | 'ambiguous_id' | 'wait_timeout';

/** An error of the CLI's own. `--json` prints its code and its details beside the message. */
export class CliError extends Error {
  override readonly name = 'CliError';

  constructor(
    readonly code: CliErrorCode,
    message: string,
    readonly details: object = {},
  ) {
    super(message);
  }
}
