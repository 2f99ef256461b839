import type { EventPayload, WebhookPlatform } from '../../contract/api/webhooks.js';
import { truncate } from '../../lib/text.js';

const SLACK_SECTION_CHARACTERS = 3000;
/** The warnings and the summary must fit into Discord's 4096 characters, even when escaped. */
const MAX_WARNING_CHARACTERS = 1000;
const WARNING_COLOR = 0xf9a825;

const EVENT_STYLES: Record<EventPayload['event_type'], { phrase: string; color: number }> = {
  completed: { phrase: 'completed a task', color: 0x2e7d32 },
  failed: { phrase: 'failed a task', color: 0xc62828 },
  timed_out: { phrase: 'ran out of time', color: 0xc62828 },
  cancelled: { phrase: 'was cancelled', color: 0x757575 },
  needs_input: { phrase: 'needs input', color: WARNING_COLOR },
  low_confidence: { phrase: 'is unsure', color: WARNING_COLOR },
  trigger_failed: { phrase: 'has a trigger that failed', color: 0xc62828 },
  test: { phrase: 'sent a test', color: 0x1565c0 },
};

function titleOf({ agent_name, event_type, warnings: { length } = [] }: EventPayload): string {
  const count = length > 0 ? `, with ${length} ${length === 1 ? 'warning' : 'warnings'}` : '';
  return `${agent_name ?? 'A program'} ${EVENT_STYLES[event_type].phrase}${count}`;
}

function bodyOf({ summary, warnings = [] }: EventPayload): string {
  const lines = truncate(warnings.map((text) => `Warning: ${text}`).join('\n'), MAX_WARNING_CHARACTERS);
  // The warnings go first, since escaping can push the end of a text over Slack's limit.
  return [lines, summary].filter(Boolean).join('\n\n');
}

function footerOf({ task_id, trigger_id }: EventPayload): string {
  if (trigger_id) return `Longhaul trigger ${trigger_id}`;
  return task_id ? `Longhaul task ${task_id}` : 'Longhaul';
}

/** A zero-width space keeps `@channel` and its like from being mentions, wherever the text is copied to. */
function withoutBroadcasts(text: string): string {
  return text.replace(/@(?=channel|here|everyone)/gi, '@\u200B');
}

function escapeForSlack(text: string): string {
  const escaped = withoutBroadcasts(text).replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
  return truncate(escaped, SLACK_SECTION_CHARACTERS).replace(/&\w*…$/, '…');
}

function slackMessage(event: EventPayload): object {
  const plain = (text: string): object => ({ type: 'plain_text', text: escapeForSlack(text), emoji: false });
  return {
    // Notifications show this field. Slack parses it for mentions, so it holds no text from the agent.
    text: titleOf(event),
    blocks: [
      { type: 'header', text: plain(titleOf(event)) },
      { type: 'section', text: plain(bodyOf(event) || '-') },
      { type: 'context', elements: [plain(footerOf(event))] },
    ],
    unfurl_links: false,
    unfurl_media: false,
  };
}

function escapeForDiscord(text: string): string {
  return withoutBroadcasts(text)
    .replace(/[\\*_~`|<>[\]#-]/g, '\\$&')
    .replace(/(?<=<)@/g, '\\@');
}

function discordMessage(event: EventPayload): object {
  const embed = {
    title: escapeForDiscord(titleOf(event)),
    description: escapeForDiscord(bodyOf(event)),
    color:
      event.event_type === 'completed' && event.warnings?.length ? WARNING_COLOR : EVENT_STYLES[event.event_type].color,
    footer: { text: footerOf(event) },
    timestamp: event.timestamp,
  };
  return { embeds: [embed], allowed_mentions: { parse: [] } };
}

export function messageFor(platform: WebhookPlatform, event: EventPayload): object {
  if (platform === 'generic') return event;
  return platform === 'slack' ? slackMessage(event) : discordMessage(event);
}
