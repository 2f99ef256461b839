import type { VNode } from 'preact';
import type { TaskRecord } from '../../../contract/api/record.js';
import type { ResolvedRequest } from '../../../contract/api/resolved-request.js';
import type { Brief } from '../../../contract/runner/brief.js';
import { useResource } from '../lib/resource.js';
import { Card, Loaded } from '../parts/page.js';
import { Json, Plain } from '../parts/text.js';

function textCards(texts: Partial<Pick<Brief, 'instructions' | 'context'>> | null): VNode[] {
  return Object.entries({ Instructions: texts?.instructions, Context: texts?.context }).flatMap(([title, text]) =>
    typeof text === 'string' && text ? (
      <Card key={title} title={title}>
        <Plain code text={text} />
      </Card>
    ) : (
      []
    ),
  );
}

function RequestView({ id, request }: { id: string; request: ResolvedRequest }): VNode {
  const { instructions, context, ...settings } = request;
  // If a controller supplied the brief, the instructions and context are in it. Its shape is not validated.
  const brief = useResource<Partial<Brief> | null>(request.brief_key && `/tasks/${id}/brief`);
  return (
    <>
      {request.brief_key ? <Loaded from={brief}>{textCards}</Loaded> : textCards({ instructions, context })}
      <Card title="Request" aside={<small>With its defaults; stars hide what may be secret</small>}>
        <Json value={settings} />
      </Card>
    </>
  );
}

export function DetailsView({ task }: { task: TaskRecord }): VNode {
  const { task_id: id } = task;
  const request = useResource<ResolvedRequest>(`/tasks/${id}/request`);
  return (
    <>
      <Loaded from={request}>{(data) => <RequestView id={id} request={data} />}</Loaded>
      <Card title="Record">
        <Json value={task} />
      </Card>
    </>
  );
}
