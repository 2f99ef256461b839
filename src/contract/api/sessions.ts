import { z } from 'zod';
import { STATUSES } from './statuses.js';

const time = z.iso.datetime();
const nextCursor = z.string().nullable();

export const SEARCH_MODES = ['all', 'phrase', 'any'] as const;
export type SearchMode = (typeof SEARCH_MODES)[number];

export const tagSchema = z.object({ name: z.string(), color: z.string().describe('#rrggbb') });
export const tagListSchema = z.object({ tags: z.array(tagSchema) });
export const tagCountsSchema = z.object({ tags: z.array(tagSchema.extend({ sessions: z.int() })) });

/** A tag that is new and has no colour gets one from its name. A name is 1 to 100 characters. */
export interface TagChange {
  color?: string;
}

export const ENTRY_KINDS = ['user', 'assistant', 'tool_call', 'tool_result'] as const;

const snippetSchema = z.object({
  kind: z.enum([...ENTRY_KINDS, 'name', 'note', 'commit', 'summary', 'workspace', 'id']),
  parts: z
    .array(z.object({ text: z.string(), match: z.boolean() }))
    .describe('Plain text, never HTML; show the parts in order, and highlight those that match'),
  cursor: z.string().nullable().describe('Opens the transcript at this place'),
});

const sessionSchema = z.object({
  session_id: z.string(),
  name: z.string(),
  source: z.enum(['task', 'import']),
  agent: z.string().nullable(),
  agent_type: z
    .string()
    .nullable()
    .describe('Such as claude or shell; null for a program that runs as it is, which cannot be resumed'),
  workspace: z.string().nullable(),
  status: z.enum(STATUSES).nullable().describe("Its latest task's; null for an imported session without tasks"),
  needs_input: z.boolean().describe('Whether its agent waits for a person'),
  warning_count: z.int().describe("Its latest task's"),
  started_at: time,
  last_active_at: time,
  duration_seconds: z.number().describe("Its tasks' running time, plus an imported history's first to last row"),
  task_count: z.int(),
  message_count: z.int(),
  tags: z.array(tagSchema),
});

export const sessionPageSchema = z.object({
  sessions: z.array(sessionSchema.extend({ snippets: z.array(snippetSchema).describe('Empty without a query') })),
  next_cursor: nextCursor,
});

export const summarySchema = z.object({
  text: z.string().nullable().describe("Markdown: the person's edit if there is one, and otherwise the summariser's"),
  generated: z.string().nullable(),
  generated_at: time.nullable(),
  edited: z.string().nullable(),
  edited_at: time.nullable(),
  status: z
    .enum(['off', 'none', 'pending', 'running', 'done', 'failed'])
    .describe("'off': no summariser is configured"),
  error: z.string().nullable().describe('Why it failed, or why a pending one cannot start'),
  task_id: z.string().nullable().describe("The summariser's latest task"),
  etag: z.string().describe("Changes with the person's edit; send it as If-Match"),
});

export const sessionDetailSchema = sessionSchema.extend({
  tokens_used: z.number().nullable(),
  cost_usd: z.number().nullable(),
  has_files: z.boolean().describe('Whether it has saved files for its next task; an imported history brings none'),
  conversation: z
    .enum(['whole', 'recap', 'none'])
    .describe("What its next agent gets of the earlier turns; 'recap' once a task was deleted"),
  summary: summarySchema,
});

const origin = {
  at: time,
  task_id: z.string().nullable().describe('Null in an imported history'),
};

const transcriptEntrySchema = z.object({
  ...origin,
  cursor: z.string().describe('Unique in the session; a page asked for with it begins here'),
  kind: z.enum(ENTRY_KINDS),
  text: z.string().describe("A message, a tool's output, or a tool's input as `field: value` lines"),
  continues: z.boolean().describe('A long text comes as several entries; this one goes on from the one before'),
  tool: z.string().nullable(),
  call_id: z.string().nullable(),
  is_error: z.boolean(),
});

export const transcriptPageSchema = z.object({
  entries: z.array(transcriptEntrySchema),
  next_cursor: nextCursor,
  previous_cursor: z.string().nullish().describe('Only with `whole_steps`; null on the first page'),
});

export const activitySchema = z.object({
  bucket_seconds: z.int(),
  buckets: z
    .array(z.object({ at: time, messages: z.int(), tool_calls: z.int() }))
    .describe('The whole session in at most 60 equal steps, empty ones included'),
  tools: z.array(z.object({ name: z.string(), calls: z.int() })).describe('Most used first'),
  timeline: z
    .array(
      z.object({
        ...origin,
        cursor: z.string().describe('Opens the transcript at this place'),
        kind: z.enum(['user', 'assistant', 'tool_call', 'note', 'commit']),
        tool: z.string().nullable(),
        text: z.string().describe('The first 200 characters'),
      }),
    )
    .describe('The only part that is paged'),
  next_cursor: nextCursor,
});

export const checklistSchema = z.object({
  items: z.array(z.object({ text: z.string(), status: z.enum(['pending', 'in_progress', 'completed']) })),
  updated_at: time.nullable(),
});

export const notePageSchema = z.object({
  notes: z.array(z.object({ ...origin, text: z.string(), low_confidence: z.boolean() })),
  next_cursor: nextCursor,
});

export const commitPageSchema = z.object({
  commits: z.array(z.object({ ...origin, sha: z.string(), subject: z.string() })),
  next_cursor: nextCursor,
});

export const identifiedSchema = z.object({
  sessions: z.array(sessionSchema).describe('Those that hold every message'),
});

export const importedSchema = z.object({
  session_id: z.string().nullable().describe('Null when the file holds no conversation'),
  outcome: z.enum(['imported', 'updated', 'unchanged', 'empty']),
  skipped_lines: z.int().describe('Lines that are not JSON in UTF-8, such as a half-written last one'),
});

export const refreshedSchema = z.object({
  imported: z.int(),
  updated: z.int(),
  unchanged: z.int(),
  empty: z.int(),
  skipped_lines: z.int(),
  failed: z.array(z.object({ path: z.string(), error: z.string() })),
});

export type Tag = z.infer<typeof tagSchema>;
export type TagList = z.infer<typeof tagListSchema>;
export type TagCounts = z.infer<typeof tagCountsSchema>;
export type Snippet = z.infer<typeof snippetSchema>;
export type Session = z.infer<typeof sessionSchema>;
export type SessionPage = z.infer<typeof sessionPageSchema>;
export type SessionDetail = z.infer<typeof sessionDetailSchema>;
export type Summary = z.infer<typeof summarySchema>;
export type TranscriptEntry = z.infer<typeof transcriptEntrySchema>;
export type TranscriptPage = z.infer<typeof transcriptPageSchema>;
export type Activity = z.infer<typeof activitySchema>;
export type Checklist = z.infer<typeof checklistSchema>;
export type NotePage = z.infer<typeof notePageSchema>;
export type CommitPage = z.infer<typeof commitPageSchema>;
export type Identified = z.infer<typeof identifiedSchema>;
export type Imported = z.infer<typeof importedSchema>;
export type Refreshed = z.infer<typeof refreshedSchema>;
