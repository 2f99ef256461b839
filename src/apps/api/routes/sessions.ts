import type { z } from 'zod';
import { taskPageSchema } from '../../../contract/api/record.js';
import * as requests from '../../../contract/api/sessions-requests.js';
import * as answers from '../../../contract/api/sessions.js';
import { readActivity } from '../../../features/session-history/activity.js';
import { waitForIndex, waitForLatestIndexes } from '../../../features/session-history/indexing/freshness.js';
import { identifySessions } from '../../../features/session-history/search/identify.js';
import { searchSessions } from '../../../features/session-history/search/search.js';
import { readSummary } from '../../../features/session-history/summaries.js';
import * as views from '../../../features/session-history/views.js';
import { requireSession } from '../../../features/sessions/store.js';
import type { SessionRow } from '../../../platform/db/tables/sessions.js';
import { readJson } from '../bodies.js';
import { idParams, requestSignal, type ApiDeps, type App } from '../route-parts.js';
import { summaryRoutes, tagRoutes } from './session-annotations.js';
import { importRoutes } from './session-imports.js';

const tags = ['sessions'];

function searchRoutes(app: App, deps: ApiDeps): void {
  app.get(
    '/api/v1/sessions',
    {
      schema: {
        tags,
        summary: 'Search sessions, or list the most recent',
        querystring: requests.sessionQuerySchema,
        response: { 200: answers.sessionPageSchema },
      },
    },
    async (request, reply) => {
      const signal = requestSignal(deps, reply);
      await waitForLatestIndexes(deps, deps.closing);
      return searchSessions(deps.db, request.query, signal);
    },
  );

  app.post(
    '/api/v1/sessions/identify',
    {
      config: { role: 'read' },
      schema: {
        tags,
        summary: 'Find the sessions that hold these messages',
        body: requests.identifyRequestSchema,
        response: { 200: answers.identifiedSchema },
      },
    },
    async (request, reply) => {
      const signal = requestSignal(deps, reply);
      await waitForLatestIndexes(deps, deps.closing);
      return identifySessions(deps.db, readJson(request.body, 'identify request'), signal);
    },
  );
}

function viewRoutes(app: App, deps: ApiDeps): void {
  const { db } = deps;
  const view = (
    path: string,
    summary: string,
    answer: z.ZodObject,
    read: (session: SessionRow, page: requests.ParsedPageQuery) => Promise<Record<string, unknown>>,
  ): void => {
    const paging = 'next_cursor' in answer.shape && { querystring: requests.pageQuerySchema };
    const schema = { tags, summary, params: idParams, ...paging, response: { 200: answer } };
    app.get(`/api/v1/sessions/:id${path}`, { schema }, async (request) => {
      const session = await requireSession(db, request.params.id);
      await waitForIndex(deps, session.session_id, deps.closing);
      return read(session, request.query as requests.ParsedPageQuery);
    });
  };

  view('', 'Read a session', answers.sessionDetailSchema, (session) => views.readDetail(deps, session));
  view('/transcript', "Read a session's messages and tool calls", answers.transcriptPageSchema, (session, page) =>
    views.readTranscript(db, session, page),
  );
  view('/activity', "Read a session's timeline", answers.activitySchema, (session, page) =>
    readActivity(db, session, page),
  );
  view('/checklist', "Read the agent's checklist in a session", answers.checklistSchema, (session) =>
    views.readChecklist(db, session),
  );
  view('/notes', "Read the agent's notes in a session", answers.notePageSchema, (session, page) =>
    views.readNotes(db, session, page),
  );
  view('/commits', "List the agent's commits in a session", answers.commitPageSchema, (session, page) =>
    views.readCommits(db, session, page),
  );
  view('/tasks', "List a session's tasks, oldest first", taskPageSchema, (session, page) =>
    views.readTaskPage(deps, session, page),
  );
  view('/summary', "Read a session's summary", answers.summarySchema, ({ session_id }) =>
    readSummary(deps, session_id),
  );
}

export function sessionRoutes(app: App, deps: ApiDeps): void {
  for (const routes of [searchRoutes, viewRoutes, summaryRoutes, tagRoutes, importRoutes]) routes(app, deps);
}
