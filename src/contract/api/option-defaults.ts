/** What the runner does where a task's options say nothing. */
export const OPTION_DEFAULTS = {
  /** For a coding agent; a script may be silent for as long as it likes. */
  stallTimeoutSeconds: 900,
  maxAutoAccepts: 10,
  verifyRounds: 3,
} as const;
