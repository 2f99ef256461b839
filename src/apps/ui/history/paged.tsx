import type { ComponentChildren, VNode } from 'preact';
import type { SessionDetail } from '../../../contract/api/sessions.js';
import { withQuery } from '../lib/api.js';
import { useResource } from '../lib/resource.js';
import { useQuery } from '../lib/router.js';
import { Loaded, Pager } from '../parts/page.js';

export interface TabProps {
  session: SessionDetail;
}

/** One page of a session's sub-route, at the URL's cursor. */
export function Paged<T extends { next_cursor: string | null; previous_cursor?: string | null }>(props: {
  path: string;
  query?: Record<string, string>;
  children: (page: T) => ComponentChildren;
}): VNode {
  const [{ cursor }] = useQuery();
  const page = useResource<T>(withQuery(props.path, { ...props.query, cursor }), ['sessions', 'tasks']);
  const show = (data: T): VNode => (
    <>
      {props.children(data)}
      <Pager next={data.next_cursor} previous={data.previous_cursor ?? undefined} />
    </>
  );
  return <Loaded from={page}>{show}</Loaded>;
}
