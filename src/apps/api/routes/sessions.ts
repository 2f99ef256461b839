import type { FastifyReply } from 'fastify';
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
import { importRoutes } from './session-imports.js';
import { summaryRoutes, withEtag } from './session-summaries.js';
import { tagRoutes } from './session-tags.js';

const tags = ['sessions'];

function searchRoutes(app: App, deps: ApiDeps): void {
  app.get(
    '/api/v1/sessions',
    {
      schema: {
        tags,
        operationId: 'listSessions',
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
        operationId: 'identifySessions',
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

interface View {
  operationId: string;
  summary: string;
  answer: z.ZodObject;
  /** The default for a paged answer is `limit` and `cursor`. */
  querystring?: z.ZodType;
}

type ReadView = (
  session: SessionRow,
  query: requests.ParsedTranscriptQuery,
  reply: FastifyReply,
) => Promise<Record<string, unknown>>;

function viewRoutes(app: App, deps: ApiDeps): void {
  const { db } = deps;
  const view = (path: string, { answer, ...described }: View, read: ReadView): void => {
    const paging = 'next_cursor' in answer.shape && { querystring: requests.pageQuerySchema };
    const schema = { tags, params: idParams, ...paging, ...described, response: { 200: answer } };
    app.get(`/api/v1/sessions/:id${path}`, { schema }, async (request, reply) => {
      const session = await requireSession(db, request.params.id);
      await waitForIndex(deps, session.session_id, deps.closing);
      return read(session, request.query as requests.ParsedTranscriptQuery, reply);
    });
  };

  view('', { operationId: 'getSession', summary: 'Read a session', answer: answers.sessionDetailSchema }, (session) =>
    views.readDetail(deps, session),
  );
  view(
    '/transcript',
    {
      operationId: 'getSessionTranscript',
      summary: "Read a session's messages and tool calls",
      answer: answers.transcriptPageSchema,
      querystring: requests.transcriptQuerySchema,
    },
    (session, page) => views.readTranscript(db, session, page),
  );
  view(
    '/activity',
    { operationId: 'getSessionActivity', summary: "Read a session's timeline", answer: answers.activitySchema },
    (session, page) => readActivity(db, session, page),
  );
  view(
    '/checklist',
    {
      operationId: 'getSessionChecklist',
      summary: "Read the agent's checklist in a session",
      answer: answers.checklistSchema,
    },
    (session) => views.readChecklist(db, session),
  );
  view(
    '/notes',
    { operationId: 'listSessionNotes', summary: "Read the agent's notes in a session", answer: answers.notePageSchema },
    (session, page) => views.readNotes(db, session, page),
  );
  view(
    '/commits',
    {
      operationId: 'listSessionCommits',
      summary: "List the agent's commits in a session",
      answer: answers.commitPageSchema,
    },
    (session, page) => views.readCommits(db, session, page),
  );
  view(
    '/tasks',
    { operationId: 'listSessionTasks', summary: "List a session's tasks, oldest first", answer: taskPageSchema },
    (session, page) => views.readTaskPage(deps, session, page),
  );
  view(
    '/summary',
    { operationId: 'getSessionSummary', summary: "Read a session's summary", answer: answers.summarySchema },
    async ({ session_id }, _, reply) => withEtag(reply, await readSummary(deps, session_id)),
  );
}

export function sessionRoutes(app: App, deps: ApiDeps): void {
  for (const routes of [searchRoutes, viewRoutes, summaryRoutes, tagRoutes, importRoutes]) routes(app, deps);
}
