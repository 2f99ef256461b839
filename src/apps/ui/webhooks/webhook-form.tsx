import type { VNode } from 'preact';
import type { Webhook, WebhookEvent } from '../../../contract/api/webhooks.js';
import { send } from '../lib/api.js';
import { useDraft } from '../lib/drafts.js';
import { FieldError } from '../lib/field-errors.js';
import { splitList } from '../lib/format.js';
import { navigate } from '../lib/router.js';
import { Dialog } from '../parts/dialog.js';
import { Check, Field, FieldGroup, Select } from '../parts/fields.js';
import { Form, numberOf, type Values } from '../parts/form.js';
import { Facts } from '../parts/page.js';
import { newSecret } from '../parts/shown-once.js';
import { useEntries } from '../registry/entries.js';
import { agentsOf, describeEvents, EVENTS, PLATFORMS } from './words.js';

const DRAFT = 'webhook';

/** A webhook keeps no versions to compare, so a conflict shows all that is saved. */
function SavedNow({ webhook }: { webhook: Webhook }): VNode {
  const facts = {
    Name: webhook.name,
    Format: PLATFORMS[webhook.platform],
    URL: webhook.url,
    Events: describeEvents(webhook),
    'Seconds before “Needs input”': webhook.idle_threshold_seconds,
  };
  return (
    <>
      <p>This is saved now. The fields that you have not touched show it already.</p>
      <Facts facts={facts} />
    </>
  );
}

/** Creates a webhook, or changes the one that is given. */
export function WebhookDialog({ webhook, onClose }: { webhook?: Webhook; onClose: () => void }): VNode {
  const agents = useEntries('agents').data?.map(({ slug }) => slug);
  const [platform, setPlatform] = useDraft<string>('platform', webhook?.platform ?? 'slack', { form: DRAFT });
  const save = async (values: Values, _form: HTMLFormElement, ifMatch: string | undefined): Promise<void> => {
    if (!values.events) throw new FieldError('events', 'Choose at least one event.');
    const body = {
      name: values.name,
      platform,
      url: values.url?.trim(),
      events: splitList(values.events),
      agent_filter: values.agents ? splitList(values.agents) : null,
      idle_threshold_seconds: numberOf(values.idle),
      low_confidence_only: Boolean(values.low_confidence_only),
    };
    // A Slack or Discord webhook never showed its secret, so a switch to the generic format needs a new one.
    const needsSecret = platform === 'generic' && webhook?.platform !== 'generic';
    const saved = await (webhook
      ? send<Webhook>('PATCH', `/webhooks/${webhook.webhook_id}`, { ...body, rotate_secret: needsSecret }, { ifMatch })
      : send<Webhook>('POST', '/webhooks', body));
    const { webhook_id: id, signing_secret: text } = saved;
    if (text && platform === 'generic') newSecret.set({ id, text });
    onClose();
    navigate(`/ui/webhooks/${id}`);
  };
  const urlHint = webhook
    ? `Leave it empty to keep ${webhook.url}`
    : 'It is kept as a secret, and never shown whole again.';
  return (
    <Dialog title={webhook ? 'Edit the webhook' : 'New webhook'} onClose={onClose}>
      <Form
        submit={webhook ? 'Save' : 'Create webhook'}
        draft={DRAFT}
        etag={webhook?.etag}
        changesSince={webhook && (() => <SavedNow webhook={webhook} />)}
        onSubmit={save}
      >
        <div class="columns">
          <Field label="Name" name="name" required initial={webhook?.name} />
          <Select label="Format" value={platform} choices={PLATFORMS} onChange={setPlatform} />
        </div>
        <Field label="URL" name="url" secret rows={2} required={!webhook} placeholder="https://" hint={urlHint} />
        <FieldGroup label="Events" paths={['events']}>
          {Object.entries(EVENTS).map(([event, label]) => (
            <Check
              key={event}
              label={label}
              name="events"
              value={event}
              initial={webhook?.events.includes(event as WebhookEvent) ?? true}
            />
          ))}
        </FieldGroup>
        <div class="columns">
          <Field
            label="Only these agents"
            name="agents"
            paths={['agent_filter']}
            suggestions={agents}
            placeholder="All"
            hint="Separated by commas."
            initial={agentsOf(webhook)}
          />
          <Field
            label="Seconds before “Needs input”"
            name="idle"
            paths={['idle_threshold_seconds']}
            type="number"
            hint="How long an agent waits first."
            initial={webhook?.idle_threshold_seconds ?? 300}
          />
        </div>
        <Check
          label="Send nothing but “Low confidence”"
          name="low_confidence_only"
          initial={webhook?.low_confidence_only}
        />
      </Form>
    </Dialog>
  );
}
