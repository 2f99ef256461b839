import type { VNode } from 'preact';
import type { Brief } from '../../contract/brief.js';
import type { TaskRecord } from '../../contract/record.js';
import { useResource } from '../lib/resource.js';
import { Card, Loaded } from '../parts/page.js';
import { Json, Plain } from '../parts/text.js';

export function DetailsView({ task }: { task: TaskRecord }): VNode {
  // A controller's own brief may be of any shape.
  const brief = useResource<Partial<Brief> | null>(task.brief_key ? `/tasks/${task.task_id}/brief` : undefined);
  const texts = (data: Partial<Brief> | null): VNode[] =>
    Object.entries({ Instructions: data?.instructions, Context: data?.context }).flatMap(([title, text]) =>
      typeof text === 'string' && text ? (
        <Card key={title} title={title}>
          <Plain code text={text} />
        </Card>
      ) : (
        []
      ),
    );
  return (
    <>
      {task.brief_key && <Loaded from={brief}>{texts}</Loaded>}
      <Card title="Record">
        <Json value={task} />
      </Card>
    </>
  );
}
