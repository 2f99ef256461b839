// How the pages name a webhook's settings.
import type { Webhook, WebhookEvent, WebhookPlatform } from '../../../contract/api/webhooks.js';

export const PLATFORMS: Record<WebhookPlatform, string> = {
  slack: 'Slack',
  discord: 'Discord',
  generic: 'Signed JSON',
};
export const EVENTS: Record<WebhookEvent, string> = {
  completed: 'Completed',
  failed: 'Failed',
  timed_out: 'Timed out',
  cancelled: 'Cancelled',
  needs_input: 'Needs input',
  low_confidence: 'Low confidence',
  trigger_failed: 'Trigger failed',
};

export function agentsOf(webhook: Webhook | undefined): string {
  return [webhook?.agent_filter ?? []].flat().join(', ');
}

export function describeEvents(webhook: Webhook): string {
  const events = webhook.low_confidence_only ? (['low_confidence'] as const) : webhook.events;
  const what =
    events.length === Object.keys(EVENTS).length ? 'All events' : events.map((event) => EVENTS[event]).join(', ');
  return `${what}, from ${agentsOf(webhook) || 'all agents'}`;
}
