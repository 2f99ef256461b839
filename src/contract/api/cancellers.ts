/** The `cancelled_by` of a task that no API key cancelled. No key can have one of these names. */
export const CANCELLERS = {
  /** A Temporal client or a parent workflow cancelled or terminated the task's workflow. */
  temporal: '(temporal)',
  /** The trigger that started the task was cancelled, or no longer needs it. */
  trigger: '(trigger)',
  /** The connection of the task's chat call closed. */
  hangUp: '(hang-up)',
  /** The task's callback had the status `cancelled`. */
  callback: '(callback)',
} as const;
