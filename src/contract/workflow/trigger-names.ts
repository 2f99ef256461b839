export const RUN_TRIGGER = 'runTrigger';
export const RUN_SCHEDULED_TRIGGER = 'runScheduledTrigger';
/** The signal that makes a trigger's workflow read its record again. */
export const TRIGGER_CHANGED = 'triggerChanged';

/** Notified when any trigger changes. */
export const TRIGGERS_TOPIC = 'triggers';
/** The tag on the tasks that run a trigger's command. */
export const CHECK_TAG = 'trigger-check';

/** A schedule's `cron_meaning`, for people. */
export const CRON_RULES = {
  cron: "Cron's rules",
  temporal: "Temporal's rules, as in Longhaul 0.1; create the schedule again for cron's",
};

/** For a schedule, this is also the id of its Temporal Schedule. */
export function triggerWorkflowIdFor(triggerId: string): string {
  return `trigger-${triggerId}`;
}
