import type { VNode } from 'preact';
import type { Tag, TagCounts } from '../../../contract/api/sessions.js';
import { send, withQuery } from '../lib/api.js';
import { publish } from '../lib/live.js';
import { useResource } from '../lib/resource.js';
import { hasRole } from '../lib/viewer.js';
import { Action } from '../parts/action.js';
import { Field } from '../parts/fields.js';
import { Form, type Values } from '../parts/form.js';
import { Card } from '../parts/page.js';
import { toast } from '../parts/toasts.js';

/** The colour is a dot, so that the name can be read whatever colour was chosen. */
export function TagDot({ color }: { color: string }): VNode {
  return (
    <svg class="dot" viewBox="0 0 2 2" aria-hidden="true">
      <circle cx={1} cy={1} r={1} fill={color} />
    </svg>
  );
}

export function TagBadge({ tag }: { tag: Tag }): VNode {
  return (
    <span class="badge plain session-tag">
      <TagDot color={tag.color} />
      <span class="clip" title={tag.name}>
        {tag.name}
      </span>
    </span>
  );
}

export function useAllTags(): TagCounts['tags'] {
  return useResource<TagCounts>('/tags', ['sessions']).data?.tags ?? [];
}

function recolor(name: string, color: string): void {
  send('PUT', withQuery('/tags', { name }), { color }).then(
    () => publish('sessions'),
    (error: Error) => toast(error.message, 'bad'),
  );
}

export function SessionTags({ id, tags }: { id: string; tags: Tag[] }): VNode {
  const pathOf = (name: string): string => withQuery(`/sessions/${id}/tags`, { name });
  const others = useAllTags().flatMap(({ name }) => (tags.some((tag) => tag.name === name) ? [] : name));
  const add = ({ name = '' }: Values): Promise<unknown> => send('PUT', pathOf(name.trim()), {});
  const editable = ({ name, color }: Tag): VNode => (
    <div key={name} class="row tight">
      <input
        type="color"
        aria-label={`Colour of ${name}`}
        defaultValue={color}
        onChange={(event) => recolor(name, event.currentTarget.value)}
      />
      <span class="grow clip">{name}</span>
      <Action icon="close" variant="quiet" label={`Remove the tag ${name}`} run={() => send('DELETE', pathOf(name))} />
    </div>
  );
  if (!hasRole('submit')) {
    return (
      <Card title="Tags">
        <div class="row">{tags.length > 0 ? tags.map((tag) => <TagBadge key={tag.name} tag={tag} />) : 'None'}</div>
      </Card>
    );
  }
  return (
    <Card title="Tags">
      {tags.length > 0 && <div>{tags.map(editable)}</div>}
      <div class="inline-form">
        <Form submit="Add" variant="plain" onSubmit={add}>
          <Field label="New tag" name="name" required suggestions={others} />
        </Form>
      </div>
    </Card>
  );
}
