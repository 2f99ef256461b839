/** The runner's defaults for options that a task leaves out. */
export const OPTION_DEFAULTS = {
  /** Applies to coding agents. A shell script has no default limit on silence. */
  stallTimeoutSeconds: 900,
  maxAutoAccepts: 10,
  verifyRounds: 3,
} as const;
