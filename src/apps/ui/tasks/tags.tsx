import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { TaskTags } from '../../../contract/api/task-filter.js';
import { withQuery } from '../lib/api.js';
import { useResource } from '../lib/resource.js';
import { useQuery } from '../lib/router.js';
import { Field } from '../parts/fields.js';
import { SearchBox } from '../parts/search-box.js';
import { formatTags, parseTags } from './tag-list.js';

const SHOWN_TAGS = 2;

function useSuggestions(part: string | undefined): string[] {
  return useResource<TaskTags>(withQuery('/tasks/tags', { q: part })).data?.tags.map(({ tag }) => tag) ?? [];
}

/** Keeps its choice in the URL's `tag`. */
export function TagFilter(): VNode {
  const [{ tag }, change] = useQuery();
  return (
    <div class="narrow">
      <SearchBox label="Tag" value={tag} suggestions={useSuggestions(tag)} onChange={(text) => change({ tag: text })} />
    </div>
  );
}

/** A form's field `tags`, for `parseTags`. A suggestion replaces the whole text, so each repeats the earlier tags. */
export function TagsField(): VNode {
  const [text, setText] = useState('');
  const earlier = parseTags(text);
  const begun = /,\s*$/.test(text) ? undefined : earlier.pop();
  const unused = useSuggestions(begun).filter((tag) => !earlier.includes(tag));
  return (
    <Field
      label="Tags"
      name="tags"
      hint={'Separated by commas. Quote one that has a comma: "a,b"'}
      suggestions={unused.map((tag) => formatTags([...earlier, tag]))}
      onValue={setText}
    />
  );
}

/** A row's first tags, and how many more it has. A phone has room only for their number. */
export function TagBadges({ tags }: { tags: string[] }): VNode {
  const more = (hidden: string[], screen: string): VNode | false =>
    hidden.length > 0 && (
      <span class={`badge plain more-tags ${screen}`} title={formatTags(hidden)}>
        +{hidden.length}
      </span>
    );
  return (
    <>
      {tags.slice(0, SHOWN_TAGS).map((tag) => (
        <span key={tag} class="badge plain tag">
          <span class="clip">{tag}</span>
        </span>
      ))}
      {more(tags.slice(SHOWN_TAGS), 'on-wide')}
      {more(tags, 'on-phone')}
    </>
  );
}
