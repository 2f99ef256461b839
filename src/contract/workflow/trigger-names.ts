export const RUN_TRIGGER = 'runTrigger';
export const RUN_SCHEDULED_TRIGGER = 'runScheduledTrigger';
/** Tells a trigger's workflow to look at its record again. */
export const TRIGGER_CHANGED = 'triggerChanged';

/** Announced when any trigger changes. */
export const TRIGGERS_TOPIC = 'triggers';
/** On the tasks that run a trigger's command. */
export const CHECK_TAG = 'trigger-check';

/** A schedule's `cron_meaning`, for people. */
export const CRON_RULES = {
  cron: "Cron's rules",
  temporal: "Temporal's rules, as in Longhaul 0.1; create the schedule again for cron's",
};

/** A schedule's id in Temporal, too. */
export function triggerWorkflowIdFor(triggerId: string): string {
  return `trigger-${triggerId}`;
}
