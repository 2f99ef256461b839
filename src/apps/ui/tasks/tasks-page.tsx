import type { VNode } from 'preact';
import type { TaskPage } from '../../../contract/api/record.js';
import type { TaskCount } from '../../../contract/api/task-filter.js';
import { withQuery } from '../lib/api.js';
import { plural } from '../lib/format.js';
import { useResource } from '../lib/resource.js';
import { useQuery } from '../lib/router.js';
import { Empty, Loaded, Page, Pager } from '../parts/page.js';
import { CancelMatching } from './cancel-matching.js';
import { PauseButton } from './queue-controls.js';
import { filterOf, TaskFilters } from './task-filters.js';
import { NewTaskLink, NoTasksYet, OpenQuestions, TaskTable } from './task-table.js';

export function TasksPage(): VNode {
  const [query] = useQuery();
  const filter = filterOf(query);
  const filterQuery = Object.fromEntries(Object.entries(filter).map(([name, value]) => [name, String(value)]));
  const path = withQuery('/tasks', { ...filterQuery, cursor: query.cursor });
  const page = useResource<TaskPage>(path, ['tasks']);
  // Counting reads every match, so the rows do not wait for it.
  const total = useResource<TaskCount>(withQuery('/tasks/count', filterQuery), ['tasks']);
  const noMatch = (
    <Empty icon="search" title="No task matches">
      <p>
        <a href="/ui/tasks">Clear the filters</a>, or{' '}
        <a href={withQuery('/ui/history', { q: filter.q })}>search the conversations</a> instead of the names.
      </p>
    </Empty>
  );
  const actions = (
    <>
      <CancelMatching filter={filter} />
      <PauseButton />
      <NewTaskLink />
    </>
  );
  return (
    <Page title="Tasks" actions={actions}>
      <OpenQuestions />
      <TaskFilters />
      <Loaded from={page}>
        {({ tasks, next_cursor, previous_cursor }) => (
          <>
            {tasks.length > 0 && (
              <small class="task-count" role="status" aria-busy={total.stale}>
                {total.data && plural(total.data.count, 'task')}
              </small>
            )}
            {tasks.length > 0 ? <TaskTable tasks={tasks} /> : path === '/tasks' ? <NoTasksYet /> : noMatch}
            <Pager next={next_cursor} previous={previous_cursor} />
          </>
        )}
      </Loaded>
    </Page>
  );
}
