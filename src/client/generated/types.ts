// Generated from the OpenAPI document by `npm run generate`. Do not edit.

/* oxlint-disable typescript/no-redundant-type-constituents */

export type Reason =
  | 'agent_done'
  | 'agent_failed'
  | 'timeout'
  | 'user_cancelled'
  | 'terminated'
  | 'invalid_task'
  | 'queue_full'
  | 'dependency_unavailable'
  | 'brief_assembly_failed'
  | 'image_unavailable'
  | 'unschedulable'
  | 'start_timeout'
  | 'launch_failed'
  | 'config_error'
  | 'oom_killed'
  | 'out_of_disk'
  | 'evicted'
  | 'agent_lost'
  | 'stalled'
  | 'workspace_failed'
  | 'output_policy'
  | 'budget_exceeded'
  | 'setup_failed'
  | 'verification_failed'
  | 'input_timeout';
export type Status = 'queued' | 'provisioning' | 'running' | 'completed' | 'failed' | 'timed_out' | 'cancelled';
export type Phase =
  | 'queue'
  | 'scheduling'
  | 'pull'
  | 'start'
  | 'clone'
  | 'setup'
  | 'agent'
  | 'verify'
  | 'upload'
  | 'push'
  | 'run'
  | 'parked';
export type TaskEvent =
  | TaskEventMessage
  | TaskEventTextDelta
  | TaskEventToolCall
  | TaskEventToolResult
  | TaskEventUsage
  | TaskEventQuestion
  | TaskEventAnswer
  | TaskEventResult
  | TaskEventChecklist
  | TaskEventNote
  | TaskEventLowConfidence
  | TaskEventCommit
  | TaskEventSetup
  | TaskEventVerify
  | TaskEventWorkspace
  | TaskEventModel
  | TaskEventWarning
  | TaskEventNotice;

/**
 * What each operation takes and answers, by its id.
 */
export interface Operations {
  /**
   * Store registry entries, triggers and webhooks, all or none
   */
  applyDefinitions: {
    request: {
      query?: {
        /**
         * Record the definitions as this set
         */
        set?: string;
        /**
         * Delete what the set had and the body no longer has
         */
        prune?: boolean;
        /**
         * Prune even what is in use
         */
        force?: boolean;
      };
      body: Definitions;
      idempotencyKey?: string;
    };
    answer: ApplyResult;
  };
  /**
   * Fire a webhook trigger through its secret fire_url
   */
  callFireUrl: {
    request: {
      path: {
        id: string;
        secret: string;
      };
      body?: Uint8Array;
      idempotencyKey?: string;
    };
    answer: TriggerReceipt;
  };
  /**
   * Cancel the active tasks that match a filter, or see which they are
   */
  cancelMatchingTasks: {
    request: {
      body: BulkCancelRequest;
      idempotencyKey?: string;
    };
    answer: BulkCancel;
  };
  /**
   * Cancel a task
   */
  cancelTask: {
    request: {
      path: {
        id: string;
      };
      idempotencyKey?: string;
    };
    answer: TaskRecord;
  };
  /**
   * Cancel a trigger that has not submitted its task, with such runs
   */
  cancelTrigger: {
    request: {
      path: {
        id: string;
      };
    };
    answer: Trigger;
  };
  /**
   * Check that this process is alive
   */
  checkLiveness: {
    request: {};
    answer: Liveness;
  };
  /**
   * Check which parts of the service are down
   */
  checkReadiness: {
    request: {};
    answer: Readiness;
  };
  /**
   * Complete an upload, and get the file's id
   */
  completeUpload: {
    request: {
      body: UploadCompletion;
      idempotencyKey?: string;
    };
    answer: UploadedFile;
  };
  /**
   * Count the tasks that match a filter
   */
  countTasks: {
    request: {
      query?: {
        status?:
          | 'queued'
          | 'provisioning'
          | 'running'
          | 'completed'
          | 'failed'
          | 'timed_out'
          | 'cancelled'
          | 'active'
          | 'failed_or_timed_out';
        /**
         * Whether the agent waits for a person
         */
        needs_input?: boolean;
        reason?: Reason;
        ended_since?: string;
        /**
         * Whether it is Longhaul's own: a session's summary or a trigger's check
         */
        internal?: boolean;
        agent?: string;
        session_id?: string;
        /**
         * One whole tag, in any letter case
         */
        tag?: string;
        /**
         * The start of the id, or all of it
         */
        id_prefix?: string;
        workflow_id?: string;
        /**
         * A part of the name in any letter case, 6 or more characters from the start of the id, or a whole workflow id
         */
        q?: string;
      };
    };
    answer: TaskCount;
  };
  /**
   * Run a task as a chat completion
   */
  createChatCompletion: {
    request: {
      body: ChatRequest;
    };
    answer: ChatCompletion;
  };
  /**
   * Create an API key, which is shown only once
   */
  createKey: {
    request: {
      body: ApiKeyRequest;
      idempotencyKey?: string;
    };
    answer: NewApiKey;
  };
  /**
   * Create a trigger
   */
  createTrigger: {
    request: {
      body: TriggerRequest;
      idempotencyKey?: string;
    };
    answer: Trigger;
  };
  /**
   * Create a webhook
   */
  createWebhook: {
    request: {
      body: WebhookRequest;
      idempotencyKey?: string;
    };
    answer: Webhook;
  };
  /**
   * Delete one agent
   */
  deleteAgent: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        /**
         * true refuses to delete one that is in use
         */
        if_unused?: boolean;
      };
      ifMatch?: string;
    };
    answer: undefined;
  };
  /**
   * Delete one config
   */
  deleteConfig: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        /**
         * true refuses to delete one that is in use
         */
        if_unused?: boolean;
      };
      ifMatch?: string;
    };
    answer: undefined;
  };
  /**
   * Delete one secret
   */
  deleteSecret: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        /**
         * true refuses to delete one that is in use
         */
        if_unused?: boolean;
      };
      ifMatch?: string;
    };
    answer: undefined;
  };
  /**
   * Delete one service
   */
  deleteService: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        /**
         * true refuses to delete one that is in use
         */
        if_unused?: boolean;
      };
      ifMatch?: string;
    };
    answer: undefined;
  };
  /**
   * Delete one service type
   */
  deleteServiceType: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        /**
         * true refuses to delete one that is in use
         */
        if_unused?: boolean;
      };
      ifMatch?: string;
    };
    answer: undefined;
  };
  /**
   * Delete an imported session that has no tasks
   */
  deleteSession: {
    request: {
      path: {
        id: string;
      };
    };
    answer: undefined;
  };
  /**
   * Remove your own summary from a session
   */
  deleteSessionSummary: {
    request: {
      path: {
        id: string;
      };
      ifMatch?: string;
    };
    answer: SessionSummary;
  };
  /**
   * Delete one skill
   */
  deleteSkill: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        /**
         * true refuses to delete one that is in use
         */
        if_unused?: boolean;
      };
      ifMatch?: string;
    };
    answer: undefined;
  };
  /**
   * Delete a tag of any name from all sessions
   */
  deleteTag: {
    request: {
      query: {
        /**
         * Any name, also '..' or 'a,b', which a path or a list cannot carry
         */
        name: string;
      };
    };
    answer: undefined;
  };
  /**
   * Delete a tag from all sessions
   */
  deleteTagByPath: {
    request: {
      path: {
        name: string;
      };
    };
    answer: undefined;
  };
  /**
   * Delete an ended task with its brief, logs and files
   */
  deleteTask: {
    request: {
      path: {
        id: string;
      };
    };
    answer: undefined;
  };
  /**
   * Delete one tier
   */
  deleteTier: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        /**
         * true refuses to delete one that is in use
         */
        if_unused?: boolean;
      };
      ifMatch?: string;
    };
    answer: undefined;
  };
  /**
   * Delete an uploaded file
   */
  deleteUpload: {
    request: {
      path: {
        id: string;
      };
    };
    answer: undefined;
  };
  /**
   * Delete a webhook with its deliveries
   */
  deleteWebhook: {
    request: {
      path: {
        id: string;
      };
      ifMatch?: string;
    };
    answer: undefined;
  };
  /**
   * Compare two versions of one agent
   */
  diffAgentVersions: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        /**
         * Default: the version before `to`
         */
        from?: number;
        /**
         * Default: the active version
         */
        to?: number;
      };
    };
    answer: EntryDiff;
  };
  /**
   * Compare two versions of one config
   */
  diffConfigVersions: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        /**
         * Default: the version before `to`
         */
        from?: number;
        /**
         * Default: the active version
         */
        to?: number;
      };
    };
    answer: EntryDiff;
  };
  /**
   * Compare two versions of one service type
   */
  diffServiceTypeVersions: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        /**
         * Default: the version before `to`
         */
        from?: number;
        /**
         * Default: the active version
         */
        to?: number;
      };
    };
    answer: EntryDiff;
  };
  /**
   * Compare two versions of one service
   */
  diffServiceVersions: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        /**
         * Default: the version before `to`
         */
        from?: number;
        /**
         * Default: the active version
         */
        to?: number;
      };
    };
    answer: EntryDiff;
  };
  /**
   * Compare two versions of one skill
   */
  diffSkillVersions: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        /**
         * Default: the version before `to`
         */
        from?: number;
        /**
         * Default: the active version
         */
        to?: number;
      };
    };
    answer: EntryDiff;
  };
  /**
   * Compare two versions of one tier
   */
  diffTierVersions: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        /**
         * Default: the version before `to`
         */
        from?: number;
        /**
         * Default: the active version
         */
        to?: number;
      };
    };
    answer: EntryDiff;
  };
  /**
   * Download an output file by its id or output name
   */
  downloadTaskFile: {
    request: {
      path: {
        id: string;
        file: string;
      };
    };
    answer: Response;
  };
  /**
   * Download a task's changes to its repository, for `git apply`
   */
  downloadTaskPatch: {
    request: {
      path: {
        id: string;
      };
    };
    answer: Response;
  };
  /**
   * Read the definitions as an apply takes them, without secret values
   */
  exportDefinitions: {
    request: {
      query?: {
        /**
         * Only this set's definitions
         */
        set?: string;
      };
    };
    answer: ExportedDefinitions;
  };
  /**
   * Fire a trigger now
   */
  fireTrigger: {
    request: {
      path: {
        id: string;
      };
      body?: Uint8Array;
      idempotencyKey?: string;
    };
    answer: Trigger;
  };
  /**
   * Follow changes to tasks and other records (SSE)
   */
  followChanges: {
    request: {};
    answer: Response;
  };
  /**
   * Read one agent
   */
  getAgent: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        version?: number;
      };
    };
    answer: Agent;
  };
  /**
   * Read one config
   */
  getConfig: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        version?: number;
      };
    };
    answer: Config;
  };
  /**
   * Read a diagnosis
   */
  getDiagnosis: {
    request: {
      path: {
        id: string;
      };
    };
    answer: Diagnosis;
  };
  /**
   * Read an agent as a model
   */
  getModel: {
    request: {
      path: {
        id: string;
      };
    };
    answer: Model;
  };
  /**
   * Read outcomes, queue depth, start times and cost over time
   */
  getOverview: {
    request: {
      query?: {
        range?: '1h' | '24h' | '7d' | '30d';
        /**
         * Buckets begin on this zone's round hours and days
         */
        utc_offset_minutes?: number;
      };
    };
    answer: Overview;
  };
  /**
   * Read the queue's state, or wait until a paused queue is drained
   */
  getQueue: {
    request: {
      query?: {
        wait?: number;
      };
    };
    answer: QueueStatus;
  };
  /**
   * Read one secret
   */
  getSecret: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        version?: number;
      };
    };
    answer: Secret;
  };
  /**
   * Read one service
   */
  getService: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        version?: number;
      };
    };
    answer: Service;
  };
  /**
   * Run a service's health check
   */
  getServiceHealth: {
    request: {
      path: {
        slug: string;
      };
    };
    answer: ServiceHealth;
  };
  /**
   * Read one service type
   */
  getServiceType: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        version?: number;
      };
    };
    answer: ServiceType;
  };
  /**
   * Read a session
   */
  getSession: {
    request: {
      path: {
        id: string;
      };
    };
    answer: SessionDetail;
  };
  /**
   * Read a session's timeline
   */
  getSessionActivity: {
    request: {
      path: {
        id: string;
      };
      query?: {
        limit?: number;
        cursor?: string;
      };
    };
    answer: SessionActivity;
  };
  /**
   * Read the agent's checklist in a session
   */
  getSessionChecklist: {
    request: {
      path: {
        id: string;
      };
    };
    answer: Checklist;
  };
  /**
   * Read a session's summary
   */
  getSessionSummary: {
    request: {
      path: {
        id: string;
      };
    };
    answer: SessionSummary;
  };
  /**
   * Read a session's messages and tool calls
   */
  getSessionTranscript: {
    request: {
      path: {
        id: string;
      };
      query?: {
        limit?: number;
        cursor?: string;
        /**
         * Widens the page so that it parts no tool call from its result, and no long text
         */
        whole_steps?: boolean;
      };
    };
    answer: TranscriptPage;
  };
  /**
   * Read one skill
   */
  getSkill: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        version?: number;
      };
    };
    answer: Skill;
  };
  /**
   * Read a task
   */
  getTask: {
    request: {
      path: {
        id: string;
      };
      query?: {
        wait?: number;
      };
    };
    answer: TaskRecord;
  };
  /**
   * Read a task's brief
   */
  getTaskBrief: {
    request: {
      path: {
        id: string;
      };
    };
    answer: Brief;
  };
  /**
   * Read a task's branch and the names of its input files
   */
  getTaskInputs: {
    request: {
      path: {
        id: string;
      };
    };
    answer: TaskInputs;
  };
  /**
   * Read or follow a task's log, as plain text
   */
  getTaskLog: {
    request: {
      path: {
        id: string;
      };
      query?: {
        follow?: boolean;
        /**
         * Start each line with the second in which it arrived, or with a dash
         */
        timestamps?: boolean;
        /**
         * Default: the latest, after the parked ones that it continues
         */
        attempt?: number;
        /**
         * Follow from this attempt through the later ones
         */
        from_attempt?: number;
      };
    };
    answer: Response;
  };
  /**
   * Read a task's request as it was resolved, without secret values
   */
  getTaskRequest: {
    request: {
      path: {
        id: string;
      };
    };
    answer: ResolvedRequest;
  };
  /**
   * Read where a task's time went
   */
  getTaskTimings: {
    request: {
      path: {
        id: string;
      };
    };
    answer: TaskTimings;
  };
  /**
   * Read a task
   */
  getTaskUnversioned: {
    request: {
      path: {
        id: string;
      };
      query?: {
        wait?: number;
      };
    };
    answer: TaskRecord;
  };
  /**
   * Read one tier
   */
  getTier: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        version?: number;
      };
    };
    answer: Tier;
  };
  /**
   * Read a trigger
   */
  getTrigger: {
    request: {
      path: {
        id: string;
      };
    };
    answer: Trigger;
  };
  /**
   * Read the name and role of the caller's key
   */
  getViewer: {
    request: {};
    answer: Viewer;
  };
  /**
   * Read a webhook
   */
  getWebhook: {
    request: {
      path: {
        id: string;
      };
    };
    answer: Webhook;
  };
  /**
   * Count the tasks that run, queue or wait for a person
   */
  getWorkload: {
    request: {};
    answer: Workload;
  };
  /**
   * Find the sessions that hold these messages
   */
  identifySessions: {
    request: {
      body: IdentifyRequest;
    };
    answer: IdentifiedSessions;
  };
  /**
   * Import a Claude Code or Gemini CLI history file, sent as the body
   */
  importSession: {
    request: {
      query?: {
        /**
         * The folder in which it ran, if the file names none
         */
        workspace?: string;
      };
      body: Uint8Array;
      idempotencyKey?: string;
    };
    answer: ImportResult;
  };
  /**
   * List what uses one agent
   */
  listAgentUsers: {
    request: {
      path: {
        slug: string;
      };
    };
    answer: EntryUsers;
  };
  /**
   * List the versions of one agent
   */
  listAgentVersions: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        limit?: number;
        cursor?: string;
      };
    };
    answer: EntryVersionPage;
  };
  /**
   * List agents
   */
  listAgents: {
    request: {};
    answer: AgentList;
  };
  /**
   * List what uses one config
   */
  listConfigUsers: {
    request: {
      path: {
        slug: string;
      };
    };
    answer: EntryUsers;
  };
  /**
   * List the versions of one config
   */
  listConfigVersions: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        limit?: number;
        cursor?: string;
      };
    };
    answer: EntryVersionPage;
  };
  /**
   * List configs
   */
  listConfigs: {
    request: {};
    answer: ConfigList;
  };
  /**
   * List API keys
   */
  listKeys: {
    request: {};
    answer: ApiKeyList;
  };
  /**
   * List the agents as models
   */
  listModels: {
    request: {};
    answer: ModelList;
  };
  /**
   * List what uses one secret
   */
  listSecretUsers: {
    request: {
      path: {
        slug: string;
      };
    };
    answer: EntryUsers;
  };
  /**
   * List the versions of one secret
   */
  listSecretVersions: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        limit?: number;
        cursor?: string;
      };
    };
    answer: EntryVersionPage;
  };
  /**
   * List secrets
   */
  listSecrets: {
    request: {};
    answer: SecretList;
  };
  /**
   * List what uses one service type
   */
  listServiceTypeUsers: {
    request: {
      path: {
        slug: string;
      };
    };
    answer: EntryUsers;
  };
  /**
   * List the versions of one service type
   */
  listServiceTypeVersions: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        limit?: number;
        cursor?: string;
      };
    };
    answer: EntryVersionPage;
  };
  /**
   * List service types
   */
  listServiceTypes: {
    request: {};
    answer: ServiceTypeList;
  };
  /**
   * List what uses one service
   */
  listServiceUsers: {
    request: {
      path: {
        slug: string;
      };
    };
    answer: EntryUsers;
  };
  /**
   * List the versions of one service
   */
  listServiceVersions: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        limit?: number;
        cursor?: string;
      };
    };
    answer: EntryVersionPage;
  };
  /**
   * List services
   */
  listServices: {
    request: {};
    answer: ServiceList;
  };
  /**
   * List the agent's commits in a session
   */
  listSessionCommits: {
    request: {
      path: {
        id: string;
      };
      query?: {
        limit?: number;
        cursor?: string;
      };
    };
    answer: CommitPage;
  };
  /**
   * Read the agent's notes in a session
   */
  listSessionNotes: {
    request: {
      path: {
        id: string;
      };
      query?: {
        limit?: number;
        cursor?: string;
      };
    };
    answer: NotePage;
  };
  /**
   * List a session's tasks, oldest first
   */
  listSessionTasks: {
    request: {
      path: {
        id: string;
      };
      query?: {
        limit?: number;
        cursor?: string;
      };
    };
    answer: TaskPage;
  };
  /**
   * Search sessions, or list the most recent
   */
  listSessions: {
    request: {
      query?: {
        q?: string;
        mode?: 'all' | 'phrase' | 'any';
        agent?: string;
        /**
         * The start of the id, or all of it
         */
        id_prefix?: string;
        /**
         * One whole name; repeat it for more
         */
        tag?: string | string[];
        /**
         * Names, separated by commas
         */
        tags?: string | string[];
        tag_mode?: 'and' | 'or';
        from?: string;
        to?: string;
        min_duration?: number;
        max_duration?: number;
        limit?: number;
        cursor?: string;
      };
    };
    answer: SessionPage;
  };
  /**
   * List what uses one skill
   */
  listSkillUsers: {
    request: {
      path: {
        slug: string;
      };
    };
    answer: EntryUsers;
  };
  /**
   * List the versions of one skill
   */
  listSkillVersions: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        limit?: number;
        cursor?: string;
      };
    };
    answer: EntryVersionPage;
  };
  /**
   * List skills
   */
  listSkills: {
    request: {
      query?: {
        /**
         * false gives only each file's size
         */
        file_contents?: boolean;
      };
    };
    answer: SkillList;
  };
  /**
   * List tags, most used first
   */
  listTags: {
    request: {};
    answer: TagCounts;
  };
  /**
   * Follow a task's events (SSE), or read them as JSON
   */
  listTaskEvents: {
    request: {
      path: {
        id: string;
      };
      query?: {
        /**
         * Like the Last-Event-ID header
         */
        after?: number;
        /**
         * Default: by the Accept header
         */
        format?: 'sse' | 'json';
        /**
         * For JSON
         */
        limit?: number;
      };
    };
    answer: EventPage;
  };
  /**
   * List a task's output files
   */
  listTaskFiles: {
    request: {
      path: {
        id: string;
      };
    };
    answer: FileList;
  };
  /**
   * List the commonest tags of recent tasks
   */
  listTaskTags: {
    request: {
      query?: {
        /**
         * A part of the tag, in any letter case
         */
        q?: string;
      };
    };
    answer: TaskTags;
  };
  /**
   * List tasks, newest first
   */
  listTasks: {
    request: {
      query?: {
        status?:
          | 'queued'
          | 'provisioning'
          | 'running'
          | 'completed'
          | 'failed'
          | 'timed_out'
          | 'cancelled'
          | 'active'
          | 'failed_or_timed_out';
        /**
         * Whether the agent waits for a person
         */
        needs_input?: boolean;
        reason?: Reason;
        ended_since?: string;
        /**
         * Whether it is Longhaul's own: a session's summary or a trigger's check
         */
        internal?: boolean;
        agent?: string;
        session_id?: string;
        /**
         * One whole tag, in any letter case
         */
        tag?: string;
        /**
         * The start of the id, or all of it
         */
        id_prefix?: string;
        workflow_id?: string;
        /**
         * A part of the name in any letter case, 6 or more characters from the start of the id, or a whole workflow id
         */
        q?: string;
        limit?: number;
        cursor?: string;
      };
    };
    answer: TaskPage;
  };
  /**
   * List what uses one tier
   */
  listTierUsers: {
    request: {
      path: {
        slug: string;
      };
    };
    answer: EntryUsers;
  };
  /**
   * List the versions of one tier
   */
  listTierVersions: {
    request: {
      path: {
        slug: string;
      };
      query?: {
        limit?: number;
        cursor?: string;
      };
    };
    answer: EntryVersionPage;
  };
  /**
   * List tiers
   */
  listTiers: {
    request: {};
    answer: TierList;
  };
  /**
   * List triggers, newest first
   */
  listTriggers: {
    request: {
      query?: {
        status?:
          | 'active'
          | 'history'
          | 'all'
          | 'waiting'
          | 'fired'
          | 'delivered'
          | 'responded'
          | 'completed'
          | 'failed'
          | 'cancelled';
        session_id?: string;
        schedule_id?: string;
        slug?: string;
        /**
         * The start of the id, or all of it
         */
        id_prefix?: string;
        limit?: number;
        cursor?: string;
      };
    };
    answer: TriggerPage;
  };
  /**
   * List a webhook's last 200 deliveries, newest first
   */
  listWebhookDeliveries: {
    request: {
      path: {
        id: string;
      };
      query?: {
        limit?: number;
        cursor?: string;
      };
    };
    answer: DeliveryPage;
  };
  /**
   * List webhooks
   */
  listWebhooks: {
    request: {};
    answer: WebhookList;
  };
  /**
   * Pause the queue: accept tasks, but give none a slot
   */
  pauseQueue: {
    request: {
      body?: PauseRequest;
      idempotencyKey?: string;
    };
    answer: QueueStatus;
  };
  /**
   * Pause a schedule or a reusable trigger
   */
  pauseTrigger: {
    request: {
      path: {
        id: string;
      };
      idempotencyKey?: string;
    };
    answer: Trigger;
  };
  /**
   * Begin an upload, and get the URL for its bytes
   */
  prepareUpload: {
    request: {
      body: UploadRequest;
      idempotencyKey?: string;
    };
    answer: PreparedUpload;
  };
  /**
   * Show what an apply would change
   */
  previewDefinitions: {
    request: {
      query?: {
        /**
         * Record the definitions as this set
         */
        set?: string;
        /**
         * Delete what the set had and the body no longer has
         */
        prune?: boolean;
        /**
         * Prune even what is in use
         */
        force?: boolean;
      };
      body: Definitions;
      idempotencyKey?: string;
    };
    answer: ApplyResult;
  };
  /**
   * Say what a cron expression means, with its next three times
   */
  previewSchedule: {
    request: {
      query: {
        cron: string;
        time_zone?: string;
      };
    };
    answer: SchedulePreview;
  };
  /**
   * Create or replace one agent
   */
  putAgent: {
    request: {
      path: {
        slug: string;
      };
      body: AgentDefinition;
      ifMatch?: string;
      ifNoneMatch?: string;
    };
    answer: SavedAgent;
  };
  /**
   * Create or replace one config
   */
  putConfig: {
    request: {
      path: {
        slug: string;
      };
      body: ConfigDefinition;
      ifMatch?: string;
      ifNoneMatch?: string;
    };
    answer: SavedConfig;
  };
  /**
   * Create or replace one secret
   */
  putSecret: {
    request: {
      path: {
        slug: string;
      };
      body: SecretDefinition;
      ifMatch?: string;
      ifNoneMatch?: string;
    };
    answer: SavedSecret;
  };
  /**
   * Create or replace one service
   */
  putService: {
    request: {
      path: {
        slug: string;
      };
      body: ServiceDefinition;
      ifMatch?: string;
      ifNoneMatch?: string;
    };
    answer: SavedService;
  };
  /**
   * Create or replace one service type
   */
  putServiceType: {
    request: {
      path: {
        slug: string;
      };
      body: ServiceTypeDefinition;
      ifMatch?: string;
      ifNoneMatch?: string;
    };
    answer: SavedServiceType;
  };
  /**
   * Replace a session's summary with your own
   */
  putSessionSummary: {
    request: {
      path: {
        id: string;
      };
      body: SummaryEdit;
      ifMatch?: string;
    };
    answer: SessionSummary;
  };
  /**
   * Create or replace one skill
   */
  putSkill: {
    request: {
      path: {
        slug: string;
      };
      body: SkillDefinition;
      ifMatch?: string;
      ifNoneMatch?: string;
    };
    answer: SavedSkill;
  };
  /**
   * Create a tag of any name, or change its colour
   */
  putTag: {
    request: {
      query: {
        /**
         * Any name, also '..' or 'a,b', which a path or a list cannot carry
         */
        name: string;
      };
      body: TagChange;
    };
    answer: Tag;
  };
  /**
   * Create a tag, or change its colour
   */
  putTagByPath: {
    request: {
      path: {
        name: string;
      };
      body: TagChange;
    };
    answer: Tag;
  };
  /**
   * Create or replace one tier
   */
  putTier: {
    request: {
      path: {
        slug: string;
      };
      body: TierDefinition;
      ifMatch?: string;
      ifNoneMatch?: string;
    };
    answer: SavedTier;
  };
  /**
   * Send an upload's bytes
   */
  putUploadContent: {
    request: {
      path: {
        id: string;
      };
      query: {
        signature: string;
      };
      body: Uint8Array;
    };
    answer: UploadReceipt;
  };
  /**
   * Change the given fields of a webhook
   */
  putWebhook: {
    request: {
      path: {
        id: string;
      };
      body: WebhookChange;
      ifMatch?: string;
    };
    answer: Webhook;
  };
  /**
   * Import the changed history files in the embedded server's HOME
   */
  refreshHistory: {
    request: {
      idempotencyKey?: string;
    };
    answer: RefreshResult;
  };
  /**
   * Replace a trigger's fire_url; the old one stops working
   */
  reissueFireUrl: {
    request: {
      path: {
        id: string;
      };
      idempotencyKey?: string;
    };
    answer: Trigger;
  };
  /**
   * Run a task's request again, as a new task
   */
  rerunTask: {
    request: {
      path: {
        id: string;
      };
      idempotencyKey?: string;
    };
    answer: Submission;
  };
  /**
   * Re-encrypt all stored secrets with the current LONGHAUL_SECRET_KEY
   */
  resealSecrets: {
    request: {
      idempotencyKey?: string;
    };
    answer: ResealResult;
  };
  /**
   * Resume the queue
   */
  resumeQueue: {
    request: {
      idempotencyKey?: string;
    };
    answer: QueueStatus;
  };
  /**
   * Resume a schedule or a reusable trigger
   */
  resumeTrigger: {
    request: {
      path: {
        id: string;
      };
      idempotencyKey?: string;
    };
    answer: Trigger;
  };
  /**
   * Revoke an API key
   */
  revokeKey: {
    request: {
      path: {
        name: string;
      };
    };
    answer: ApiKey;
  };
  /**
   * Save an earlier version of one agent again
   */
  rollBackAgent: {
    request: {
      path: {
        slug: string;
      };
      body: RollbackRequest;
      idempotencyKey?: string;
      ifMatch?: string;
    };
    answer: SavedAgent;
  };
  /**
   * Save an earlier version of one config again
   */
  rollBackConfig: {
    request: {
      path: {
        slug: string;
      };
      body: RollbackRequest;
      idempotencyKey?: string;
      ifMatch?: string;
    };
    answer: SavedConfig;
  };
  /**
   * Save an earlier version of one service again
   */
  rollBackService: {
    request: {
      path: {
        slug: string;
      };
      body: RollbackRequest;
      idempotencyKey?: string;
      ifMatch?: string;
    };
    answer: SavedService;
  };
  /**
   * Save an earlier version of one service type again
   */
  rollBackServiceType: {
    request: {
      path: {
        slug: string;
      };
      body: RollbackRequest;
      idempotencyKey?: string;
      ifMatch?: string;
    };
    answer: SavedServiceType;
  };
  /**
   * Save an earlier version of one skill again
   */
  rollBackSkill: {
    request: {
      path: {
        slug: string;
      };
      body: RollbackRequest;
      idempotencyKey?: string;
      ifMatch?: string;
    };
    answer: SavedSkill;
  };
  /**
   * Save an earlier version of one tier again
   */
  rollBackTier: {
    request: {
      path: {
        slug: string;
      };
      body: RollbackRequest;
      idempotencyKey?: string;
      ifMatch?: string;
    };
    answer: SavedTier;
  };
  /**
   * Answer an agent's question, or send it a message
   */
  sendTaskInput: {
    request: {
      path: {
        id: string;
      };
      body: AgentInput;
      idempotencyKey?: string;
    };
    answer: TaskRecord;
  };
  /**
   * Start to try each dependency for real
   */
  startDiagnosis: {
    request: {
      idempotencyKey?: string;
    };
    answer: Diagnosis;
  };
  /**
   * Submit a task to this agent
   */
  submitAgentTask: {
    request: {
      path: {
        slug: string;
      };
      body: TaskRequest;
      idempotencyKey?: string;
    };
    answer: Submission;
  };
  /**
   * Submit a task
   */
  submitTask: {
    request: {
      body: TaskRequest;
      idempotencyKey?: string;
    };
    answer: Submission;
  };
  /**
   * Submit a task
   */
  submitTaskUnversioned: {
    request: {
      body: TaskRequest;
      idempotencyKey?: string;
    };
    answer: Submission;
  };
  /**
   * Generate a new summary of a session
   */
  summarizeSession: {
    request: {
      path: {
        id: string;
      };
      idempotencyKey?: string;
    };
    answer: SessionSummary;
  };
  /**
   * Tag a session, with any name
   */
  tagSession: {
    request: {
      path: {
        id: string;
      };
      query: {
        /**
         * Any name, also '..' or 'a,b', which a path or a list cannot carry
         */
        name: string;
      };
      body: TagChange;
    };
    answer: TagList;
  };
  /**
   * Tag a session
   */
  tagSessionByPath: {
    request: {
      path: {
        name: string;
        id: string;
      };
      body: TagChange;
    };
    answer: TagList;
  };
  /**
   * Send a test event to a webhook
   */
  testWebhook: {
    request: {
      path: {
        id: string;
      };
      idempotencyKey?: string;
    };
    answer: WebhookDelivery;
  };
  /**
   * Remove a tag of any name from a session
   */
  untagSession: {
    request: {
      path: {
        id: string;
      };
      query: {
        /**
         * Any name, also '..' or 'a,b', which a path or a list cannot carry
         */
        name: string;
      };
    };
    answer: TagList;
  };
  /**
   * Remove a tag from a session
   */
  untagSessionByPath: {
    request: {
      path: {
        name: string;
        id: string;
      };
    };
    answer: TagList;
  };
  /**
   * Change the given fields of a webhook
   */
  updateWebhook: {
    request: {
      path: {
        id: string;
      };
      body: WebhookChange;
      ifMatch?: string;
    };
    answer: Webhook;
  };
}
export interface Definitions {
  agents?: unknown;
  skills?: unknown;
  configs?: unknown;
  services?: unknown;
  secrets?: unknown;
  tiers?: unknown;
  service_types?: unknown;
  triggers?: unknown;
  webhooks?: unknown;
}
export interface ApplyResult {
  changes: AppliedChange[];
  /**
   * Such as a missing entry that a definition names
   */
  warnings: string[];
}
export interface AppliedChange {
  kind: 'agents' | 'skills' | 'configs' | 'services' | 'secrets' | 'tiers' | 'service_types' | 'triggers' | 'webhooks';
  slug: string;
  /**
   * Of a registry entry; 0 for a trigger, a webhook or a deletion
   */
  version: number;
  /**
   * Of a trigger or a webhook
   */
  id?: string;
  outcome: 'created' | 'updated' | 'unchanged' | 'deleted';
  /**
   * Only in a dry run: a unified diff of the definition as YAML, without secrets
   */
  diff?: string;
  /**
   * Only in the answer that makes it
   */
  fire_url?: string;
  /**
   * Only in the answer that makes it
   */
  signing_secret?: string;
}
export interface TriggerReceipt {
  trigger_id: string;
  mode: 'timer' | 'command' | 'poll' | 'schedule' | 'webhook';
  /**
   * A schedule or a reusable trigger stays waiting; each of its runs is a trigger of its own
   */
  status: 'waiting' | 'fired' | 'delivered' | 'responded' | 'completed' | 'failed' | 'cancelled';
}
export interface BulkCancelRequest {
  status?: 'queued' | 'provisioning' | 'running' | 'active';
  /**
   * Whether the agent waits for a person
   */
  needs_input?: boolean;
  reason?: Reason;
  ended_since?: string;
  /**
   * Whether it is Longhaul's own: a session's summary or a trigger's check
   */
  internal?: boolean;
  agent?: string;
  session_id?: string;
  /**
   * One whole tag, in any letter case
   */
  tag?: string;
  /**
   * The start of the id, or all of it
   */
  id_prefix?: string;
  workflow_id?: string;
  /**
   * A part of the name in any letter case, 6 or more characters from the start of the id, or a whole workflow id
   */
  q?: string;
  /**
   * Needed if there is no filter
   */
  all?: boolean;
  /**
   * Only say what matches
   */
  dry_run?: boolean;
  /**
   * From an earlier answer. It leaves out the tasks that were submitted since
   */
  as_of?: string;
}
export interface BulkCancel {
  /**
   * The active tasks that match, without those that are being cancelled already
   */
  matched: number;
  /**
   * How many of those have a slot
   */
  running: number;
  /**
   * How many this call cancelled; 0 in a dry run
   */
  cancelled: number;
  /**
   * One call cancels at most 20000. Repeat it while this is over 0
   */
  remaining: number;
  /**
   * The 10 newest that match, as they were before the call
   */
  tasks: TaskRecord[];
  as_of: string;
}
export interface TaskRecord {
  task_id: string;
  name: string;
  agent: string | null;
  agent_version: number | null;
  /**
   * The type of agent that ran it, such as 'claude' or 'shell'; 'custom' for a plain program
   */
  agent_type: string;
  status: Status;
  reason: Reason | null;
  /**
   * Why the task waits, in words
   */
  message: string | null;
  needs_input: boolean;
  /**
   * What the agent waits for a person to answer
   */
  question: {
    question_id: string;
    kind: 'permission' | 'question';
    text: string;
    options: string[];
    /**
     * One for each option; empty where it has none
     */
    descriptions: string[];
    /**
     * Whether an answer may have several choices
     */
    multi_select: boolean;
    /**
     * Names the tool_call event that a permission is for, or that asks
     */
    call_id: string | null;
    since: string;
  } | null;
  /**
   * Whether it waits for that answer without a pod or a slot
   */
  parked: boolean;
  /**
   * The latest attempt; 0 before the first launch
   */
  attempt: number;
  attempts: AttemptRecord[];
  /**
   * Whether the latest attempt took a pod from a warm pool
   */
  warm_start: boolean;
  priority: number;
  /**
   * The name of the API key; null for a direct Temporal start
   */
  created_by: string | null;
  /**
   * The name of the API key, or '(temporal)', '(trigger)', '(hang-up)' or '(callback)'; null if unknown
   */
  cancelled_by: string | null;
  created_at: string;
  started_at: string | null;
  completed_at: string | null;
  duration_seconds: number | null;
  exit_code: number | null;
  error: string | null;
  result_key: string | null;
  result_metadata: {
    [k: string]: unknown;
  } | null;
  result_text: string | null;
  /**
   * What the status does not tell, such as work that is not in the patch
   */
  warnings: string[];
  /**
   * Null without a repository. All but 'repo' is null until the agent has ended
   */
  workspace: {
    repo: string;
    /**
     * The commit that the patch applies to
     */
    base_sha: string | null;
    head_sha: string | null;
    pushed_branch: string | null;
    pushed_sha: string | null;
    files_changed: number | null;
    lines_added: number | null;
    lines_removed: number | null;
  } | null;
  /**
   * The model that the CLI reported, or else the one that was asked for
   */
  model: string | null;
  tokens_used: number | null;
  cost_usd: number | null;
  log_stream: string | null;
  brief_key: string | null;
  session_id: string | null;
  metadata: {
    [k: string]: unknown;
  };
  tags: string[];
  workflow_id: string;
  /**
   * The task's page in Temporal's UI. Null for a key of the role 'read'
   */
  temporal_url: string | null;
}
export interface AttemptRecord {
  attempt: number;
  reason: Reason | null;
  error: string | null;
  exit_code: number | null;
  memory: string | null;
  warm_start: boolean;
  /**
   * It was stopped to wait for a person. It has no reason, and does not count as a try
   */
  parked: boolean;
  launched_at: string;
  started_at: string | null;
  completed_at: string | null;
}
export interface Trigger {
  trigger_id: string;
  slug: string | null;
  name: string;
  mode: 'timer' | 'command' | 'poll' | 'schedule' | 'webhook';
  /**
   * A schedule or a reusable trigger stays waiting; each of its runs is a trigger of its own
   */
  status: 'waiting' | 'fired' | 'delivered' | 'responded' | 'completed' | 'failed' | 'cancelled';
  /**
   * The trigger's task waits for a person
   */
  needs_input: boolean;
  /**
   * Why a fired trigger is not yet delivered, or a command cannot start
   */
  message: string | null;
  /**
   * What will make the trigger fail, such as a deleted agent
   */
  warnings: string[];
  prompt: string;
  /**
   * The session that was asked for; once delivered, the one that got the prompt
   */
  session_id: string | null;
  agent: string | null;
  model: string | null;
  fallback: 'new_chat' | 'none';
  fallback_used: boolean;
  fallback_reason: string | null;
  seconds: number | null;
  command: string | null;
  poll_interval: number | null;
  /**
   * How often the command was started
   */
  checks: number;
  /**
   * The task of the command's latest run
   */
  check_task_id: string | null;
  cron: string | null;
  /**
   * Whose rules a schedule's cron is read by; temporal if Longhaul 0.1 stored it
   */
  cron_meaning: ('cron' | 'temporal') | null;
  time_zone: string | null;
  /**
   * A schedule's times in words; null where no words would be exact
   */
  description: string | null;
  /**
   * A schedule's next three times, with the offset of its time zone
   */
  next_times: string[];
  reusable: boolean;
  pass_body: boolean;
  /**
   * The upload that holds the POST's body
   */
  body_file_id: string | null;
  paused: boolean;
  /**
   * The schedule or the reusable trigger of which this is a run
   */
  schedule_id: string | null;
  last_run: {
    trigger_id: string;
    status: 'waiting' | 'fired' | 'delivered' | 'responded' | 'completed' | 'failed' | 'cancelled';
    /**
     * The trigger's task waits for a person
     */
    needs_input: boolean;
    message: string | null;
    error: string | null;
    fired_at: string | null;
  } | null;
  fire_count: number;
  /**
   * Only in the answer that creates a webhook trigger, or reissues its URL
   */
  fire_url: string | null;
  /**
   * When a timer or a schedule fires, or a poll next runs its command
   */
  next_at: string | null;
  /**
   * When a command or a poll is given up
   */
  expires_at: string | null;
  /**
   * The task that carries the prompt
   */
  task_id: string | null;
  response_text: string | null;
  error: string | null;
  /**
   * The name of the API key
   */
  created_by: string | null;
  /**
   * The task whose agent arranged this wake-up
   */
  created_by_task_id: string | null;
  /**
   * The name of the API key that cancelled the trigger
   */
  cancelled_by: string | null;
  created_at: string;
  fired_at: string | null;
  delivered_at: string | null;
  ended_at: string | null;
}
export interface Liveness {
  status: 'ok';
}
export interface Readiness {
  status: 'ok' | 'degraded' | 'unavailable';
  /**
   * Names the parts that are down
   */
  error?: string;
  code?: 'unavailable';
  /**
   * Only a caller with a key gets the causes
   */
  checks: {
    [k: string]: Check;
  };
}
export interface Check {
  ok: boolean;
  /**
   * What is wrong, and the cure.
   */
  error?: string;
  /**
   * What a check that passed has found, or could not try.
   */
  note?: string;
}
export interface UploadCompletion {
  upload_id: string;
}
export interface UploadedFile {
  file_id: string;
  name: string;
  mime_type: string;
  size_bytes: number;
  sha256: string;
}
export interface TaskCount {
  count: number;
}
export interface ChatRequest {
  /**
   * An agent, or `agent/model`
   */
  model: string;
  /**
   * @minItems 1
   * @maxItems 10000
   */
  messages: {
    role: 'system' | 'developer' | 'user' | 'assistant' | 'tool' | 'function';
    content?:
      | (
          | string
          | (
              | {
                  type?: string;
                  text?: string;
                  [k: string]: unknown;
                }
              | string
            )[]
        )
      | null;
    [k: string]: unknown;
  }[];
  /**
   * Default: true for curl and wget, or if the Accept header asks for text/event-stream
   */
  stream?: boolean | null;
  stream_options?: {
    include_usage?: boolean | null;
    [k: string]: unknown;
  } | null;
  [k: string]: unknown;
}
export interface ChatCompletion {
  id: string;
  object: 'chat.completion';
  created: number;
  model: string;
  choices: {
    index: number;
    message: {
      role: 'assistant';
      content: string;
      refusal: null;
    };
    logprobs: null;
    finish_reason: 'stop' | 'length';
  }[];
  usage: {
    prompt_tokens: number;
    completion_tokens: number;
    total_tokens: number;
  };
}
export interface ApiKeyRequest {
  name: string;
  role?: 'read' | 'submit' | 'admin';
}
export interface NewApiKey {
  name: string;
  role: 'read' | 'submit' | 'admin';
  created_at: string;
  revoked_at: string | null;
  /**
   * Only in this answer
   */
  key: string;
}
export interface TriggerRequest {
  /**
   * Required, unless there is a 'task'
   */
  prompt?: string;
  /**
   * Default: a new session
   */
  session_id?: string;
  /**
   * For a new session; default: the named session's
   */
  agent?: string;
  model?: string;
  workspace?: Workspace;
  /**
   * If the session cannot be continued; default new_chat
   */
  fallback?: 'new_chat' | 'none';
  name?: string;
  /**
   * Fire after this long
   */
  seconds?: number;
  /**
   * A script for sh; fire when it exits 0
   */
  command?: string;
  /**
   * Run the command again after this many seconds
   */
  poll_interval?: number;
  /**
   * Give the command up after this long; default 86400
   */
  timeout_seconds?: number;
  /**
   * A unique name, by which `longhaul apply` knows the trigger
   */
  slug?: string;
  cron?: string;
  /**
   * In any letter case; default UTC
   */
  time_zone?: string;
  /**
   * Each POST to the fire URL is a run, instead of only the first
   */
  reusable?: boolean;
  /**
   * Give the POST's body to the agent as ~/task_files/request-body
   */
  pass_body?: boolean;
  /**
   * For a schedule or a reusable trigger
   */
  paused?: boolean;
  /**
   * The task request that a schedule or a reusable trigger submits
   */
  task?: {
    [k: string]: unknown;
  };
}
export interface Workspace {
  repo?: string;
  /**
   * A branch, tag, full ref or commit. Default: the repository's own branch
   */
  branch?: string;
  /**
   * For a local path; false works in place
   */
  worktree?: boolean;
  /**
   * Leave a local path's working copy when the task ends
   */
  keep?: boolean;
  push_branch?: string;
  /**
   * Which endings push; default 'always'
   */
  push_on?: 'always' | 'completed';
  /**
   * Default: the task's secret git-token or github-token
   */
  token_secret?: string;
}
export interface WebhookRequest {
  name: string;
  /**
   * A unique name, by which `longhaul apply` knows the webhook
   */
  slug?: string | null;
  /**
   * Default generic
   */
  platform?: 'slack' | 'discord' | 'generic';
  url: string;
  /**
   * Default: all
   *
   * @minItems 1
   * @maxItems 100
   */
  events?: ('completed' | 'failed' | 'timed_out' | 'cancelled' | 'needs_input' | 'low_confidence' | 'trigger_failed')[];
  /**
   * Only these agents' tasks; null or empty for all
   */
  agent_filter?: ('' | string | string[]) | null;
  enabled?: boolean;
  /**
   * The wait before needs_input; default 300
   */
  idle_threshold_seconds?: number;
  /**
   * Send low_confidence and nothing else, whatever 'events' says
   */
  low_confidence_only?: boolean;
}
export interface Webhook {
  webhook_id: string;
  slug: string | null;
  name: string;
  platform: 'slack' | 'discord' | 'generic';
  /**
   * Masked. Sent back in a change, it leaves the URL as it is
   */
  url: string;
  events: ('completed' | 'failed' | 'timed_out' | 'cancelled' | 'needs_input' | 'low_confidence' | 'trigger_failed')[];
  agent_filter: (string | string[]) | null;
  enabled: boolean;
  auto_disabled: boolean;
  consecutive_failures: number;
  idle_threshold_seconds: number;
  low_confidence_only: boolean;
  /**
   * Such as an agent in the filter that does not exist
   */
  warnings: string[];
  /**
   * For If-Match
   */
  etag: string;
  /**
   * Only in the answer that makes it
   */
  signing_secret?: string;
  created_at: string;
}
export interface SessionSummary {
  /**
   * Markdown: the person's edit if there is one, and otherwise the summariser's
   */
  text: string | null;
  generated: string | null;
  generated_at: string | null;
  edited: string | null;
  edited_at: string | null;
  /**
   * 'off': no summariser is configured
   */
  status: 'off' | 'none' | 'pending' | 'running' | 'done' | 'failed';
  /**
   * Why it failed, or why a pending one cannot start
   */
  error: string | null;
  /**
   * The summariser's latest task
   */
  task_id: string | null;
  /**
   * Changes with the person's edit; send it as If-Match
   */
  etag: string;
}
export interface EntryDiff {
  /**
   * Null if `to` is the first version, which then shows as added
   */
  from: number | null;
  to: number;
  /**
   * A unified diff of the two definitions as YAML; empty if they are the same
   */
  diff: string;
}
export interface ExportedDefinitions {
  agents?: {
    [k: string]: {
      [k: string]: unknown;
    };
  };
  skills?: {
    [k: string]: {
      [k: string]: unknown;
    };
  };
  configs?: {
    [k: string]: {
      [k: string]: unknown;
    };
  };
  services?: {
    [k: string]: {
      [k: string]: unknown;
    };
  };
  secrets?: {
    [k: string]: {
      [k: string]: unknown;
    };
  };
  tiers?: {
    [k: string]: {
      [k: string]: unknown;
    };
  };
  service_types?: {
    [k: string]: {
      [k: string]: unknown;
    };
  };
  triggers?: {
    [k: string]: {
      [k: string]: unknown;
    };
  };
  webhooks?: {
    [k: string]: {
      [k: string]: unknown;
    };
  };
}
export interface Agent {
  slug: string;
  version: number;
  built_in: boolean;
  updated_at: string | null;
  /**
   * The name of the API key that saved this version
   */
  updated_by: string | null;
  /**
   * Send it as If-Match, so as not to erase someone else's change
   */
  etag: string;
  /**
   * Why a task that uses the entry would be refused, each as `field: problem`
   */
  problems: string[];
  /**
   * Default 'custom': the image or command runs without the runner
   */
  type?: 'shell' | 'claude' | 'gemini' | 'codex' | 'copilot' | 'custom';
  description?: string;
  image?: string;
  tier?: string;
  /**
   * @maxItems 100
   */
  dependencies?: string[];
  /**
   * @maxItems 100
   */
  reference_file_ids?: string[];
  system_prompt?: string;
  max_concurrent?: number;
  pod?: StoredPodSettings;
  warm_pool?: {
    size: number;
    /**
     * Default 900: how long the pool outlasts the last task
     */
    idle_seconds?: number;
  };
  instructions?: string;
  context?: string;
  metadata?: {
    [k: string]: unknown;
  };
  /**
   * @maxItems 100
   */
  skills?: string[];
  /**
   * @maxItems 100
   */
  configs?: string[];
  /**
   * Each becomes an environment variable, named in upper case
   *
   * @maxItems 100
   */
  secrets?: string[];
  /**
   * @maxItems 100
   */
  tags?: string[];
  /**
   * The limit on running; default 3600
   */
  timeout_seconds?: number;
  /**
   * The limit from launch to check-in; default 300, and in a pod 900 with the wait for a node
   */
  start_timeout_seconds?: number;
  /**
   * 1 starts first; default 3
   */
  priority?: number;
  retry?: StoredRetryPolicy;
  retry_on_oom?: {
    factor: number;
    max_memory: string;
  };
  /**
   * @minItems 1
   * @maxItems 1000
   */
  command?: string[];
  runtime_target?: {
    type?: ('local' | 'k8s') | null;
    namespace?: string | null;
  };
  resources?: StoredResources;
  env?: {
    [k: string]: string;
  };
  /**
   * @maxItems 100
   */
  ports?: {
    container_port: number;
    protocol: string;
  }[];
  /**
   * false selects the chart's policy that closes the internet
   */
  internet_access?: boolean;
  model?: string;
  /**
   * @maxItems 100
   */
  flags?: string[];
  mcp_servers?: StoredMcpServers;
  workspace?: StoredWorkspace;
  /**
   * A script for sh that runs before the agent
   */
  setup?: string;
  /**
   * What 'setup' downloads, kept for later tasks
   */
  cache?: {
    /**
     * @minItems 1
     * @maxItems 100
     */
    paths: string[];
    /**
     * A change to one starts a new cache
     *
     * @maxItems 100
     */
    key_files?: string[];
  };
  /**
   * A script for sh that must pass after the agent; its failure goes back to the agent
   */
  verify?: {
    command: string;
    /**
     * How often the command may run; default 3
     */
    max_rounds?: number;
  };
  output_policy?: 'any' | 'none' | 'at_least_one' | 'named';
  /**
   * @maxItems 100
   */
  output_names?: string[];
  /**
   * The limit on silence; default 900, and none for shell
   */
  stall_timeout_seconds?: number;
  /**
   * The limit on each wait for a person, which then does not count towards 'timeout_seconds'
   */
  input_timeout_seconds?: number;
  max_cost_usd?: number;
  max_tokens?: number;
  /**
   * Skip the CLI's permission prompts
   */
  auto_accept?: boolean;
  /**
   * Default 10
   */
  max_auto_accepts?: number;
}
export interface StoredPodSettings {
  node_selector?: {
    [k: string]: string;
  };
  /**
   * @maxItems 100
   */
  tolerations?: {
    [k: string]: unknown;
  }[];
  affinity?: {
    [k: string]: unknown;
  };
  runtime_class_name?: string;
  priority_class_name?: string;
  /**
   * @maxItems 100
   */
  image_pull_secrets?: string[];
  service_account?: string;
  labels?: {
    [k: string]: string;
  };
  annotations?: {
    [k: string]: string;
  };
  /**
   * @maxItems 100
   */
  volumes?: {
    [k: string]: unknown;
  }[];
  /**
   * @maxItems 100
   */
  volume_mounts?: {
    [k: string]: unknown;
  }[];
  /**
   * The user and group; default 1000. `assigned` leaves them to the cluster, as OpenShift requires
   */
  run_as_user?: number | 'assigned';
  read_only_root?: boolean;
  /**
   * Whether HOME and /tmp are empty volumes; default true
   */
  scratch?: boolean;
  default_resources?: StoredResources;
  max_resources?: StoredResources;
}
export interface StoredResources {
  cpu?: string;
  memory?: string;
  'ephemeral-storage'?: string;
}
export interface StoredRetryPolicy {
  /**
   * 0 means no limit, as in Temporal
   */
  maximum_attempts?: number;
  initial_interval?: string | number;
  backoff_coefficient?: number;
  maximum_interval?: string | number;
  /**
   * @maxItems 100
   */
  non_retryable_error_types?: string[];
}
export interface StoredMcpServers {
  [k: string]: {
    type?:
      | 'stdio'
      | 'local'
      | 'http'
      | 'streamable-http'
      | 'streamable_http'
      | 'streamableHttp'
      | 'streamablehttp'
      | 'remote'
      | 'sse';
    transport?:
      | 'stdio'
      | 'local'
      | 'http'
      | 'streamable-http'
      | 'streamable_http'
      | 'streamableHttp'
      | 'streamablehttp'
      | 'remote'
      | 'sse';
    command?: string;
    /**
     * @maxItems 100
     */
    args?: string[];
    env?: {
      [k: string]: string;
    };
    envFile?: string;
    cwd?: string;
    url?: string;
    httpUrl?: string;
    serverUrl?: string;
    headers?: {
      [k: string]: string;
    };
    headersHelper?: string;
    oauth?: {
      [k: string]: unknown;
    };
    timeout?: number;
    disabled?: boolean;
    enabled?: boolean;
    alwaysLoad?: boolean;
    trust?: boolean;
    /**
     * @maxItems 1000
     */
    tools?: string[];
    /**
     * @maxItems 1000
     */
    includeTools?: string[];
    /**
     * @maxItems 1000
     */
    excludeTools?: string[];
    /**
     * @maxItems 1000
     */
    disabledTools?: string[];
    name?: string;
    description?: string;
    note?: string;
    comment?: string;
    _comment?: string;
    /**
     * @maxItems 1000
     */
    autoApprove?: string[];
    /**
     * @maxItems 1000
     */
    alwaysAllow?: string[];
  };
}
export interface StoredWorkspace {
  repo?: string;
  /**
   * A branch, tag, full ref or commit. Default: the repository's own branch
   */
  branch?: string;
  /**
   * For a local path; false works in place
   */
  worktree?: boolean;
  /**
   * Leave a local path's working copy when the task ends
   */
  keep?: boolean;
  push_branch?: string;
  /**
   * Which endings push; default 'always'
   */
  push_on?: 'always' | 'completed';
  /**
   * Default: the task's secret git-token or github-token
   */
  token_secret?: string;
}
export interface Config {
  slug: string;
  version: number;
  built_in: boolean;
  updated_at: string | null;
  /**
   * The name of the API key that saved this version
   */
  updated_by: string | null;
  /**
   * Send it as If-Match, so as not to erase someone else's change
   */
  etag: string;
  /**
   * Why a task that uses the entry would be refused, each as `field: problem`
   */
  problems: string[];
  content: unknown;
  description?: string;
}
export interface Diagnosis {
  diagnosis_id: string;
  done: boolean;
  /**
   * Empty until the diagnosis is done.
   */
  checks: {
    [k: string]: Check;
  };
}
export interface Model {
  id: string;
  object: 'model';
  created: number;
  owned_by: string;
}
export interface Overview {
  /**
   * The period's start, which cuts the first bucket short
   */
  since: string;
  bucket_seconds: number;
  totals: {
    completed: number;
    failed: number;
    timed_out: number;
    cancelled: number;
    cost_usd: number | null;
    tokens_used: number | null;
    /**
     * From submitted to running
     */
    start_p50_seconds: number | null;
    start_p95_seconds: number | null;
  };
  /**
   * Longhaul's own summaries and checks. Of the other figures, only 'queue_depth' counts them
   */
  internal: {
    completed: number;
    failed: number;
    timed_out: number;
    cancelled: number;
    cost_usd: number | null;
    tokens_used: number | null;
  };
  buckets: {
    at: string;
    completed: number;
    failed: number;
    timed_out: number;
    cancelled: number;
    cost_usd: number | null;
    tokens_used: number | null;
    /**
     * From submitted to running
     */
    start_p50_seconds: number | null;
    start_p95_seconds: number | null;
    /**
     * The most tasks at once that waited over a second for their first launch
     */
    queue_depth: number;
  }[];
  /**
   * The 10 busiest
   */
  agents: {
    agent: string | null;
    completed: number;
    failed: number;
    timed_out: number;
    cancelled: number;
    cost_usd: number | null;
    tokens_used: number | null;
  }[];
  /**
   * The commonest first
   */
  failures: {
    reason: Reason;
    count: number;
  }[];
}
export interface QueueStatus {
  paused: boolean;
  paused_at: string | null;
  /**
   * The name of the API key
   */
  paused_by: string | null;
  reason: string | null;
  /**
   * Whether the queue is paused and no task has a slot
   */
  drained: boolean;
  /**
   * The tasks that wait for a slot
   */
  waiting: number;
  /**
   * The tasks that have a slot. Their agents are starting, running or stopping
   */
  running: number;
  /**
   * The 20 oldest of those
   */
  running_tasks: {
    task_id: string;
    name: string;
    status: Status;
    needs_input: boolean;
  }[];
  max_concurrent: number;
  max_queued: number;
}
export interface Secret {
  slug: string;
  version: number;
  built_in: boolean;
  updated_at: string | null;
  /**
   * The name of the API key that saved this version
   */
  updated_by: string | null;
  /**
   * Send it as If-Match, so as not to erase someone else's change
   */
  etag: string;
  /**
   * Why a task that uses the entry would be refused, each as `field: problem`
   */
  problems: string[];
  secret_key_ref?: {
    name: string;
    key: string;
  };
  /**
   * What it becomes in a task's `secrets`; null if its name is reserved
   */
  variable: string | null;
}
export interface Service {
  slug: string;
  version: number;
  built_in: boolean;
  updated_at: string | null;
  /**
   * The name of the API key that saved this version
   */
  updated_by: string | null;
  /**
   * Send it as If-Match, so as not to erase someone else's change
   */
  etag: string;
  /**
   * Why a task that uses the entry would be refused, each as `field: problem`
   */
  problems: string[];
  /**
   * A service type; default: the service's own name
   */
  type?: string;
  description?: string;
  env?: {
    [k: string]: string;
  };
  secret_env?: {
    [k: string]: string;
  };
  /**
   * @maxItems 100
   */
  ports?: {
    container_port: number;
    protocol: string;
  }[];
  health_check?: {
    url?: string;
    tcp?: string;
  };
}
export interface ServiceHealth {
  status: 'healthy' | 'unhealthy' | 'unchecked';
  error: string | null;
}
export interface ServiceType {
  slug: string;
  version: number;
  built_in: boolean;
  updated_at: string | null;
  /**
   * The name of the API key that saved this version
   */
  updated_by: string | null;
  /**
   * Send it as If-Match, so as not to erase someone else's change
   */
  etag: string;
  /**
   * Why a task that uses the entry would be refused, each as `field: problem`
   */
  problems: string[];
  /**
   * @maxItems 100
   */
  required_env: string[];
  description?: string;
}
export interface SessionDetail {
  session_id: string;
  name: string;
  source: 'task' | 'import';
  agent: string | null;
  /**
   * Such as claude or shell; null for a program that runs as it is, which cannot be resumed
   */
  agent_type: string | null;
  workspace: string | null;
  /**
   * Its latest task's; null for an imported session without tasks
   */
  status: Status | null;
  /**
   * Whether its agent waits for a person
   */
  needs_input: boolean;
  /**
   * Its latest task's
   */
  warning_count: number;
  started_at: string;
  last_active_at: string;
  /**
   * Its tasks' running time, plus an imported history's first to last row
   */
  duration_seconds: number;
  task_count: number;
  message_count: number;
  tags: Tag[];
  tokens_used: number | null;
  cost_usd: number | null;
  /**
   * Whether it has saved files for its next task; an imported history brings none
   */
  has_files: boolean;
  /**
   * What its next agent gets of the earlier turns; 'recap' once a task was deleted
   */
  conversation: 'whole' | 'recap' | 'none';
  summary: SessionSummary;
}
export interface Tag {
  name: string;
  /**
   * #rrggbb
   */
  color: string;
}
export interface SessionActivity {
  bucket_seconds: number;
  /**
   * The whole session in at most 60 equal steps, empty ones included
   */
  buckets: {
    at: string;
    messages: number;
    tool_calls: number;
  }[];
  /**
   * Most used first
   */
  tools: {
    name: string;
    calls: number;
  }[];
  /**
   * The only part that is paged
   */
  timeline: {
    at: string;
    /**
     * Null in an imported history
     */
    task_id: string | null;
    /**
     * Opens the transcript at this place
     */
    cursor: string;
    kind: 'user' | 'assistant' | 'tool_call' | 'note' | 'commit';
    tool: string | null;
    /**
     * The first 200 characters
     */
    text: string;
  }[];
  next_cursor: string | null;
}
export interface Checklist {
  items: {
    text: string;
    status: 'pending' | 'in_progress' | 'completed';
  }[];
  updated_at: string | null;
}
export interface TranscriptPage {
  entries: TranscriptEntry[];
  next_cursor: string | null;
  /**
   * Only with `whole_steps`; null on the first page
   */
  previous_cursor?: string | null;
}
export interface TranscriptEntry {
  at: string;
  /**
   * Null in an imported history
   */
  task_id: string | null;
  /**
   * Unique in the session; a page asked for with it begins here
   */
  cursor: string;
  kind: 'user' | 'assistant' | 'tool_call' | 'tool_result';
  /**
   * A message, a tool's output, or a tool's input as `field: value` lines
   */
  text: string;
  /**
   * A long text comes as several entries; this one goes on from the one before
   */
  continues: boolean;
  tool: string | null;
  call_id: string | null;
  is_error: boolean;
}
export interface Skill {
  slug: string;
  version: number;
  built_in: boolean;
  updated_at: string | null;
  /**
   * The name of the API key that saved this version
   */
  updated_by: string | null;
  /**
   * Send it as If-Match, so as not to erase someone else's change
   */
  etag: string;
  /**
   * Why a task that uses the entry would be refused, each as `field: problem`
   */
  problems: string[];
  instructions: string;
  description?: string;
  files?:
    | {
        [k: string]:
          | string
          | {
              content: string;
              /**
               * For a file that is not text
               */
              encoding?: 'base64';
              /**
               * Default: whether the file starts with '#!'
               */
              executable?: boolean;
            };
      }
    | {
        [k: string]: {
          size_bytes: number;
        };
      };
}
/**
 * A brief that a controller stored may have any other fields
 */
export interface Brief {
  task_id?: string;
  task_name?: string;
  agent?: string | null;
  system_prompt?: string | null;
  skills?: {
    slug: string;
    instructions: string;
    [k: string]: unknown;
  }[];
  configs?: {
    slug: string;
    content: unknown;
    [k: string]: unknown;
  }[];
  instructions?: string;
  context?: string;
  [k: string]: unknown;
}
export interface TaskInputs {
  /**
   * The branch, tag or commit that was asked for; null for the repository's own
   */
  branch: string | null;
  push_branch: string | null;
  files: {
    id: string;
    /**
     * The request's files, or the agent's
     */
    folder: 'task_files' | 'reference_files';
    /**
     * Null once the file has been deleted
     */
    name: string | null;
    size_bytes: number | null;
  }[];
}
/**
 * A request merged with its session, its agent and the defaults. Stars stand for what may be secret
 */
export interface ResolvedRequest {
  agent?: string;
  agent_version?: number;
  instructions?: string;
  context?: string;
  name?: string;
  metadata?: {
    [k: string]: unknown;
  };
  task_id?: string;
  /**
   * Continue this session
   */
  session_id?: string;
  /**
   * @maxItems 100
   */
  input_file_ids?: string[];
  webhook_url?: string;
  /**
   * Run although an equal task would be returned as a duplicate
   */
  force?: boolean;
  /**
   * false: refuse the task unless it can start now
   */
  queue?: boolean;
  agent_image?: string;
  brief_key?: string;
  callback_url?: string;
  callback_token?: string;
  /**
   * @maxItems 100
   */
  skills?: string[];
  /**
   * @maxItems 100
   */
  configs?: string[];
  /**
   * Each becomes an environment variable, named in upper case
   *
   * @maxItems 100
   */
  secrets?: string[];
  /**
   * @maxItems 100
   */
  tags?: string[];
  /**
   * The limit on running; default 3600
   */
  timeout_seconds?: number;
  /**
   * The limit from launch to check-in; default 300, and in a pod 900 with the wait for a node
   */
  start_timeout_seconds?: number;
  /**
   * 1 starts first; default 3
   */
  priority?: number;
  retry?: StoredRetryPolicy;
  retry_on_oom?: {
    factor: number;
    max_memory: string;
  };
  /**
   * @minItems 1
   * @maxItems 1000
   */
  command?: string[];
  runtime_target?: {
    type?: ('local' | 'k8s') | null;
    namespace?: string | null;
  };
  resources?: StoredResources;
  env?: {
    [k: string]: string;
  };
  /**
   * @maxItems 100
   */
  ports?: {
    container_port: number;
    protocol: string;
  }[];
  /**
   * false selects the chart's policy that closes the internet
   */
  internet_access?: boolean;
  model?: string;
  /**
   * @maxItems 100
   */
  flags?: string[];
  mcp_servers?: StoredMcpServers;
  workspace?: StoredWorkspace;
  /**
   * A script for sh that runs before the agent
   */
  setup?: string;
  /**
   * What 'setup' downloads, kept for later tasks
   */
  cache?: {
    /**
     * @minItems 1
     * @maxItems 100
     */
    paths: string[];
    /**
     * A change to one starts a new cache
     *
     * @maxItems 100
     */
    key_files?: string[];
  };
  /**
   * A script for sh that must pass after the agent; its failure goes back to the agent
   */
  verify?: {
    command: string;
    /**
     * How often the command may run; default 3
     */
    max_rounds?: number;
  };
  output_policy?: 'any' | 'none' | 'at_least_one' | 'named';
  /**
   * @maxItems 100
   */
  output_names?: string[];
  /**
   * The limit on silence; default 900, and none for shell
   */
  stall_timeout_seconds?: number;
  /**
   * The limit on each wait for a person, which then does not count towards 'timeout_seconds'
   */
  input_timeout_seconds?: number;
  max_cost_usd?: number;
  max_tokens?: number;
  /**
   * Skip the CLI's permission prompts
   */
  auto_accept?: boolean;
  /**
   * Default 10
   */
  max_auto_accepts?: number;
  skill_versions: {
    [k: string]: number;
  };
  config_versions: {
    [k: string]: number;
  };
  /**
   * The agent's
   */
  system_prompt?: string;
  /**
   * The agent's
   */
  reference_file_ids?: string[];
  /**
   * The services of the agent and its tier
   */
  dependencies: string[];
}
export interface TaskTimings {
  task_id: string;
  /**
   * Null if tracing is off and the caller gave no trace context
   */
  trace_id: string | null;
  /**
   * In order of time. They never overlap, and a phase can come again
   */
  phases: PhaseTiming[];
  /**
   * The seconds of each phase, over all attempts
   */
  totals: {
    [k: string]: number;
  };
}
export interface PhaseTiming {
  phase: Phase;
  /**
   * For 'queue', the attempt that is waited for
   */
  attempt: number;
  started_at: string;
  /**
   * Null while the phase goes on
   */
  ended_at: string | null;
  /**
   * So far, while the phase goes on
   */
  seconds: number;
}
export interface Tier {
  slug: string;
  version: number;
  built_in: boolean;
  updated_at: string | null;
  /**
   * The name of the API key that saved this version
   */
  updated_by: string | null;
  /**
   * Send it as If-Match, so as not to erase someone else's change
   */
  etag: string;
  /**
   * Why a task that uses the entry would be refused, each as `field: problem`
   */
  problems: string[];
  /**
   * @maxItems 100
   */
  services?: string[];
  /**
   * @maxItems 100
   */
  ports?: {
    container_port: number;
    protocol: string;
  }[];
  description?: string;
}
export interface Viewer {
  name: string;
  role: 'read' | 'submit' | 'admin';
  version: string;
}
export interface Workload {
  queued: number;
  /**
   * With those that are starting, or parked
   */
  running: number;
  /**
   * Those that wait for a person without a pod or a slot
   */
  parked: number;
  needs_input: number;
  /**
   * Of the 10 oldest tasks that wait for a person, cut to 200 characters
   */
  questions: {
    task_id: string;
    name: string;
    text: string;
    since: string;
  }[];
}
export interface IdentifyRequest {
  /**
   * @minItems 1
   * @maxItems 50
   */
  messages: {
    text: string;
    [k: string]: unknown;
  }[];
  workspace?: string;
  limit?: number;
}
export interface IdentifiedSessions {
  /**
   * Those that hold every message
   */
  sessions: Session[];
}
export interface Session {
  session_id: string;
  name: string;
  source: 'task' | 'import';
  agent: string | null;
  /**
   * Such as claude or shell; null for a program that runs as it is, which cannot be resumed
   */
  agent_type: string | null;
  workspace: string | null;
  /**
   * Its latest task's; null for an imported session without tasks
   */
  status: Status | null;
  /**
   * Whether its agent waits for a person
   */
  needs_input: boolean;
  /**
   * Its latest task's
   */
  warning_count: number;
  started_at: string;
  last_active_at: string;
  /**
   * Its tasks' running time, plus an imported history's first to last row
   */
  duration_seconds: number;
  task_count: number;
  message_count: number;
  tags: Tag[];
}
export interface ImportResult {
  /**
   * Null when the file holds no conversation
   */
  session_id: string | null;
  outcome: 'imported' | 'updated' | 'unchanged' | 'empty';
  /**
   * Lines that are not JSON in UTF-8, such as a half-written last one
   */
  skipped_lines: number;
}
export interface EntryUsers {
  /**
   * The first 100, with tasks last
   */
  used_by: EntryUser[];
  total: number;
}
export interface EntryUser {
  kind: 'agent' | 'service' | 'tier' | 'trigger' | 'webhook' | 'task' | 'setting';
  id: string;
  name: string;
}
export interface EntryVersionPage {
  /**
   * The newest first
   */
  versions: EntryVersion[];
  next_cursor: string | null;
}
export interface EntryVersion {
  version: number;
  built_in: boolean;
  updated_at: string | null;
  /**
   * The name of the API key that saved this version
   */
  updated_by: string | null;
  active: boolean;
}
export interface AgentList {
  agents: Agent[];
}
export interface ConfigList {
  configs: Config[];
}
export interface ApiKeyList {
  keys: ApiKey[];
}
export interface ApiKey {
  name: string;
  role: 'read' | 'submit' | 'admin';
  created_at: string;
  revoked_at: string | null;
}
export interface ModelList {
  object: 'list';
  data: Model[];
}
export interface SecretList {
  secrets: Secret[];
}
export interface ServiceTypeList {
  service_types: ServiceType[];
}
export interface ServiceList {
  services: Service[];
}
export interface CommitPage {
  commits: {
    at: string;
    /**
     * Null in an imported history
     */
    task_id: string | null;
    sha: string;
    subject: string;
  }[];
  next_cursor: string | null;
}
export interface NotePage {
  notes: {
    at: string;
    /**
     * Null in an imported history
     */
    task_id: string | null;
    text: string;
    low_confidence: boolean;
  }[];
  next_cursor: string | null;
}
export interface TaskPage {
  tasks: TaskRecord[];
  next_cursor: string | null;
  /**
   * For the page before. Null if that is the first page, or if there is none. A session's list lacks it
   */
  previous_cursor?: string | null;
}
export interface SessionPage {
  sessions: SessionMatch[];
  next_cursor: string | null;
}
export interface SessionMatch {
  session_id: string;
  name: string;
  source: 'task' | 'import';
  agent: string | null;
  /**
   * Such as claude or shell; null for a program that runs as it is, which cannot be resumed
   */
  agent_type: string | null;
  workspace: string | null;
  /**
   * Its latest task's; null for an imported session without tasks
   */
  status: Status | null;
  /**
   * Whether its agent waits for a person
   */
  needs_input: boolean;
  /**
   * Its latest task's
   */
  warning_count: number;
  started_at: string;
  last_active_at: string;
  /**
   * Its tasks' running time, plus an imported history's first to last row
   */
  duration_seconds: number;
  task_count: number;
  message_count: number;
  tags: Tag[];
  /**
   * Empty without a query
   */
  snippets: {
    kind:
      'user' | 'assistant' | 'tool_call' | 'tool_result' | 'name' | 'note' | 'commit' | 'summary' | 'workspace' | 'id';
    /**
     * Plain text, never HTML; show the parts in order, and highlight those that match
     */
    parts: {
      text: string;
      match: boolean;
    }[];
    /**
     * Opens the transcript at this place
     */
    cursor: string | null;
  }[];
}
export interface SkillList {
  skills: Skill[];
}
export interface TagCounts {
  tags: {
    name: string;
    /**
     * #rrggbb
     */
    color: string;
    sessions: number;
  }[];
}
export interface EventPage {
  events: TaskEvent[];
  /**
   * The 'after' of the next page; null on the last one
   */
  next_after: number | null;
}
export interface TaskEventMessage {
  /**
   * Counts from 1 across all attempts
   */
  id: number;
  attempt: number;
  at: string;
  role: 'user' | 'assistant';
  text: string;
  type: 'message';
}
export interface TaskEventTextDelta {
  /**
   * Counts from 1 across all attempts
   */
  id: number;
  attempt: number;
  at: string;
  text: string;
  type: 'text_delta';
}
export interface TaskEventToolCall {
  /**
   * Counts from 1 across all attempts
   */
  id: number;
  attempt: number;
  at: string;
  call_id: string;
  name: string;
  input: unknown;
  type: 'tool_call';
}
export interface TaskEventToolResult {
  /**
   * Counts from 1 across all attempts
   */
  id: number;
  attempt: number;
  at: string;
  call_id: string;
  output: string;
  is_error: boolean;
  type: 'tool_result';
}
export interface TaskEventUsage {
  /**
   * Counts from 1 across all attempts
   */
  id: number;
  attempt: number;
  at: string;
  input_tokens: number | null;
  output_tokens: number | null;
  cost_usd: number | null;
  type: 'usage';
}
export interface TaskEventQuestion {
  /**
   * Counts from 1 across all attempts
   */
  id: number;
  attempt: number;
  at: string;
  question_id: string;
  kind: 'permission' | 'question';
  text: string;
  /**
   * @maxItems 100
   */
  options: string[];
  /**
   * @maxItems 100
   */
  descriptions?: string[];
  multi_select?: boolean;
  call_id?: string;
  type: 'question';
}
export interface TaskEventAnswer {
  /**
   * Counts from 1 across all attempts
   */
  id: number;
  attempt: number;
  at: string;
  question_id: string;
  by: 'person' | 'auto_accept' | 'nobody';
  decision?: 'allow' | 'deny';
  text?: string;
  type: 'answer';
}
export interface TaskEventResult {
  /**
   * Counts from 1 across all attempts
   */
  id: number;
  attempt: number;
  at: string;
  text: string;
  is_error: boolean;
  type: 'result';
}
export interface TaskEventChecklist {
  /**
   * Counts from 1 across all attempts
   */
  id: number;
  attempt: number;
  at: string;
  items: {
    text: string;
    status: 'pending' | 'in_progress' | 'completed';
  }[];
  type: 'checklist';
}
export interface TaskEventNote {
  /**
   * Counts from 1 across all attempts
   */
  id: number;
  attempt: number;
  at: string;
  text: string;
  type: 'note';
}
export interface TaskEventLowConfidence {
  /**
   * Counts from 1 across all attempts
   */
  id: number;
  attempt: number;
  at: string;
  text: string;
  type: 'low_confidence';
}
export interface TaskEventCommit {
  /**
   * Counts from 1 across all attempts
   */
  id: number;
  attempt: number;
  at: string;
  sha: string;
  subject: string;
  type: 'commit';
}
export interface TaskEventSetup {
  /**
   * Counts from 1 across all attempts
   */
  id: number;
  attempt: number;
  at: string;
  command: string;
  passed: boolean;
  exit_code: number;
  duration_seconds: number;
  output: string;
  type: 'setup';
}
export interface TaskEventVerify {
  /**
   * Counts from 1 across all attempts
   */
  id: number;
  attempt: number;
  at: string;
  round: number;
  max_rounds: number;
  command: string;
  passed: boolean;
  exit_code: number;
  duration_seconds: number;
  output: string;
  type: 'verify';
}
export interface TaskEventWorkspace {
  /**
   * Counts from 1 across all attempts
   */
  id: number;
  attempt: number;
  at: string;
  /**
   * The commit that the patch applies to
   */
  base_sha: string | null;
  head_sha: string | null;
  pushed_branch: string | null;
  pushed_sha: string | null;
  files_changed: number | null;
  lines_added: number | null;
  lines_removed: number | null;
  type: 'workspace';
}
export interface TaskEventModel {
  /**
   * Counts from 1 across all attempts
   */
  id: number;
  attempt: number;
  at: string;
  name: string;
  type: 'model';
}
export interface TaskEventWarning {
  /**
   * Counts from 1 across all attempts
   */
  id: number;
  attempt: number;
  at: string;
  text: string;
  type: 'warning';
}
export interface TaskEventNotice {
  /**
   * Counts from 1 across all attempts
   */
  id: number;
  attempt: number;
  at: string;
  text: string;
  type: 'notice';
}
export interface FileList {
  files: FileInfo[];
}
export interface FileInfo {
  id: string;
  output_name: string | null;
  name: string;
  mime_type: string;
  size_bytes: number;
  sha256: string;
}
export interface TaskTags {
  /**
   * The commonest first
   */
  tags: {
    tag: string;
    count: number;
  }[];
}
export interface TierList {
  tiers: Tier[];
}
export interface TriggerPage {
  triggers: Trigger[];
  next_cursor: string | null;
}
export interface DeliveryPage {
  deliveries: WebhookDelivery[];
  next_cursor: string | null;
}
export interface WebhookDelivery {
  delivery_id: string;
  status: 'pending' | 'delivered' | 'failed' | 'dropped';
  agent_name: string | null;
  task_id: string | null;
  trigger_id: string | null;
  event_type:
    'completed' | 'failed' | 'timed_out' | 'cancelled' | 'needs_input' | 'low_confidence' | 'trigger_failed' | 'test';
  summary: string;
  attempts: number;
  http_status: number | null;
  error: string | null;
  created_at: string;
  next_attempt_at: string | null;
}
export interface WebhookList {
  webhooks: Webhook[];
}
export interface PauseRequest {
  /**
   * Every key can read it, and each waiting task shows it
   */
  reason?: string | null;
}
export interface UploadRequest {
  file_name: string;
  mime_type?: string;
  /**
   * If given, a file past the limit is rejected at once
   */
  size_bytes?: number;
}
export interface PreparedUpload {
  upload_id: string;
  upload_url: string;
}
export interface SchedulePreview {
  /**
   * A schedule's times in words; null where no words would be exact
   */
  description: string | null;
  time_zone: string;
  /**
   * A schedule's next three times, with the offset of its time zone
   */
  next_times: string[];
}
export interface AgentDefinition {
  /**
   * Default 'custom': the image or command runs without the runner
   */
  type?: 'shell' | 'claude' | 'gemini' | 'codex' | 'copilot' | 'custom';
  description?: string;
  image?: string;
  tier?: string;
  /**
   * @maxItems 100
   */
  dependencies?: string[];
  /**
   * @maxItems 100
   */
  reference_file_ids?: string[];
  system_prompt?: string;
  max_concurrent?: number;
  pod?: PodSettings;
  warm_pool?: {
    size: number;
    /**
     * Default 900: how long the pool outlasts the last task
     */
    idle_seconds?: number;
  };
  instructions?: string;
  context?: string;
  metadata?: {
    [k: string]: unknown;
  };
  /**
   * @maxItems 100
   */
  skills?: string[];
  /**
   * @maxItems 100
   */
  configs?: string[];
  /**
   * Each becomes an environment variable, named in upper case
   *
   * @maxItems 100
   */
  secrets?: string[];
  /**
   * @maxItems 100
   */
  tags?: string[];
  /**
   * The limit on running; default 3600
   */
  timeout_seconds?: number;
  /**
   * The limit from launch to check-in; default 300, and in a pod 900 with the wait for a node
   */
  start_timeout_seconds?: number;
  /**
   * 1 starts first; default 3
   */
  priority?: number;
  retry?: RetryPolicy;
  retry_on_oom?: {
    factor?: number;
    max_memory: string | number;
  };
  /**
   * @minItems 1
   * @maxItems 1000
   */
  command?: string[];
  runtime_target?: {
    type?: ('local' | 'k8s') | null;
    namespace?: string | null;
  };
  resources?: Resources;
  env?: {
    [k: string]: string;
  };
  /**
   * @maxItems 100
   */
  ports?: {
    container_port: number;
    protocol?: string;
  }[];
  /**
   * false selects the chart's policy that closes the internet
   */
  internet_access?: boolean;
  model?: string;
  /**
   * @maxItems 100
   */
  flags?: string[];
  mcp_servers?: McpServers;
  workspace?: Workspace;
  /**
   * A script for sh that runs before the agent
   */
  setup?: string;
  /**
   * What 'setup' downloads, kept for later tasks
   */
  cache?: {
    /**
     * @minItems 1
     * @maxItems 100
     */
    paths: string[];
    /**
     * A change to one starts a new cache
     *
     * @maxItems 100
     */
    key_files?: string[];
  };
  /**
   * A script for sh that must pass after the agent; its failure goes back to the agent
   */
  verify?: {
    command: string;
    /**
     * How often the command may run; default 3
     */
    max_rounds?: number;
  };
  output_policy?: 'any' | 'none' | 'at_least_one' | 'named';
  /**
   * @maxItems 100
   */
  output_names?: string[];
  /**
   * The limit on silence; default 900, and none for shell
   */
  stall_timeout_seconds?: number;
  /**
   * The limit on each wait for a person, which then does not count towards 'timeout_seconds'
   */
  input_timeout_seconds?: number;
  max_cost_usd?: number;
  max_tokens?: number;
  /**
   * Skip the CLI's permission prompts
   */
  auto_accept?: boolean;
  /**
   * Default 10
   */
  max_auto_accepts?: number;
}
export interface PodSettings {
  node_selector?: {
    [k: string]: string;
  };
  /**
   * @maxItems 100
   */
  tolerations?: {
    [k: string]: unknown;
  }[];
  affinity?: {
    [k: string]: unknown;
  };
  runtime_class_name?: string;
  priority_class_name?: string;
  /**
   * @maxItems 100
   */
  image_pull_secrets?: string[];
  service_account?: string;
  labels?: {
    [k: string]: string;
  };
  annotations?: {
    [k: string]: string;
  };
  /**
   * @maxItems 100
   */
  volumes?: {
    [k: string]: unknown;
  }[];
  /**
   * @maxItems 100
   */
  volume_mounts?: {
    [k: string]: unknown;
  }[];
  /**
   * The user and group; default 1000. `assigned` leaves them to the cluster, as OpenShift requires
   */
  run_as_user?: number | 'assigned';
  read_only_root?: boolean;
  /**
   * Whether HOME and /tmp are empty volumes; default true
   */
  scratch?: boolean;
  default_resources?: Resources;
  max_resources?: Resources;
}
export interface Resources {
  cpu?: string | number;
  memory?: string | number;
  'ephemeral-storage'?: string | number;
}
export interface RetryPolicy {
  /**
   * 0 means no limit, as in Temporal
   */
  maximum_attempts?: number;
  initial_interval?: string | number;
  backoff_coefficient?: number;
  maximum_interval?: string | number;
  /**
   * @maxItems 100
   */
  non_retryable_error_types?: string[];
}
export interface McpServers {
  [k: string]: {
    type?:
      | 'stdio'
      | 'local'
      | 'http'
      | 'streamable-http'
      | 'streamable_http'
      | 'streamableHttp'
      | 'streamablehttp'
      | 'remote'
      | 'sse';
    transport?:
      | 'stdio'
      | 'local'
      | 'http'
      | 'streamable-http'
      | 'streamable_http'
      | 'streamableHttp'
      | 'streamablehttp'
      | 'remote'
      | 'sse';
    command?: string;
    /**
     * @maxItems 100
     */
    args?: string[];
    env?: {
      [k: string]: string;
    };
    envFile?: string;
    cwd?: string;
    url?: string;
    httpUrl?: string;
    serverUrl?: string;
    headers?: {
      [k: string]: string;
    };
    headersHelper?: string;
    oauth?: {
      [k: string]: unknown;
    };
    timeout?: number;
    disabled?: boolean;
    enabled?: boolean;
    alwaysLoad?: boolean;
    trust?: boolean;
    /**
     * @maxItems 1000
     */
    tools?: string[];
    /**
     * @maxItems 1000
     */
    includeTools?: string[];
    /**
     * @maxItems 1000
     */
    excludeTools?: string[];
    /**
     * @maxItems 1000
     */
    disabledTools?: string[];
    name?: string;
    description?: string;
    note?: string;
    comment?: string;
    _comment?: string;
    /**
     * @maxItems 1000
     */
    autoApprove?: string[];
    /**
     * @maxItems 1000
     */
    alwaysAllow?: string[];
  };
}
export interface SavedAgent {
  slug: string;
  version: number;
  built_in: boolean;
  updated_at: string | null;
  /**
   * The name of the API key that saved this version
   */
  updated_by: string | null;
  /**
   * Send it as If-Match, so as not to erase someone else's change
   */
  etag: string;
  /**
   * Why a task that uses the entry would be refused, each as `field: problem`
   */
  problems: string[];
  /**
   * Default 'custom': the image or command runs without the runner
   */
  type?: 'shell' | 'claude' | 'gemini' | 'codex' | 'copilot' | 'custom';
  description?: string;
  image?: string;
  tier?: string;
  /**
   * @maxItems 100
   */
  dependencies?: string[];
  /**
   * @maxItems 100
   */
  reference_file_ids?: string[];
  system_prompt?: string;
  max_concurrent?: number;
  pod?: StoredPodSettings;
  warm_pool?: {
    size: number;
    /**
     * Default 900: how long the pool outlasts the last task
     */
    idle_seconds?: number;
  };
  instructions?: string;
  context?: string;
  metadata?: {
    [k: string]: unknown;
  };
  /**
   * @maxItems 100
   */
  skills?: string[];
  /**
   * @maxItems 100
   */
  configs?: string[];
  /**
   * Each becomes an environment variable, named in upper case
   *
   * @maxItems 100
   */
  secrets?: string[];
  /**
   * @maxItems 100
   */
  tags?: string[];
  /**
   * The limit on running; default 3600
   */
  timeout_seconds?: number;
  /**
   * The limit from launch to check-in; default 300, and in a pod 900 with the wait for a node
   */
  start_timeout_seconds?: number;
  /**
   * 1 starts first; default 3
   */
  priority?: number;
  retry?: StoredRetryPolicy;
  retry_on_oom?: {
    factor: number;
    max_memory: string;
  };
  /**
   * @minItems 1
   * @maxItems 1000
   */
  command?: string[];
  runtime_target?: {
    type?: ('local' | 'k8s') | null;
    namespace?: string | null;
  };
  resources?: StoredResources;
  env?: {
    [k: string]: string;
  };
  /**
   * @maxItems 100
   */
  ports?: {
    container_port: number;
    protocol: string;
  }[];
  /**
   * false selects the chart's policy that closes the internet
   */
  internet_access?: boolean;
  model?: string;
  /**
   * @maxItems 100
   */
  flags?: string[];
  mcp_servers?: StoredMcpServers;
  workspace?: StoredWorkspace;
  /**
   * A script for sh that runs before the agent
   */
  setup?: string;
  /**
   * What 'setup' downloads, kept for later tasks
   */
  cache?: {
    /**
     * @minItems 1
     * @maxItems 100
     */
    paths: string[];
    /**
     * A change to one starts a new cache
     *
     * @maxItems 100
     */
    key_files?: string[];
  };
  /**
   * A script for sh that must pass after the agent; its failure goes back to the agent
   */
  verify?: {
    command: string;
    /**
     * How often the command may run; default 3
     */
    max_rounds?: number;
  };
  output_policy?: 'any' | 'none' | 'at_least_one' | 'named';
  /**
   * @maxItems 100
   */
  output_names?: string[];
  /**
   * The limit on silence; default 900, and none for shell
   */
  stall_timeout_seconds?: number;
  /**
   * The limit on each wait for a person, which then does not count towards 'timeout_seconds'
   */
  input_timeout_seconds?: number;
  max_cost_usd?: number;
  max_tokens?: number;
  /**
   * Skip the CLI's permission prompts
   */
  auto_accept?: boolean;
  /**
   * Default 10
   */
  max_auto_accepts?: number;
  /**
   * What may not work as meant, each as `field: warning`
   */
  warnings: string[];
}
export interface ConfigDefinition {
  content: unknown;
  description?: string;
}
export interface SavedConfig {
  slug: string;
  version: number;
  built_in: boolean;
  updated_at: string | null;
  /**
   * The name of the API key that saved this version
   */
  updated_by: string | null;
  /**
   * Send it as If-Match, so as not to erase someone else's change
   */
  etag: string;
  /**
   * Why a task that uses the entry would be refused, each as `field: problem`
   */
  problems: string[];
  content: unknown;
  description?: string;
  /**
   * What may not work as meant, each as `field: warning`
   */
  warnings: string[];
}
export interface SecretDefinition {
  value?: string;
  secret_key_ref?: {
    name: string;
    key: string;
  };
}
export interface SavedSecret {
  slug: string;
  version: number;
  built_in: boolean;
  updated_at: string | null;
  /**
   * The name of the API key that saved this version
   */
  updated_by: string | null;
  /**
   * Send it as If-Match, so as not to erase someone else's change
   */
  etag: string;
  /**
   * Why a task that uses the entry would be refused, each as `field: problem`
   */
  problems: string[];
  secret_key_ref?: {
    name: string;
    key: string;
  };
  /**
   * What it becomes in a task's `secrets`; null if its name is reserved
   */
  variable: string | null;
  /**
   * What may not work as meant, each as `field: warning`
   */
  warnings: string[];
}
export interface ServiceDefinition {
  /**
   * A service type; default: the service's own name
   */
  type?: string;
  description?: string;
  env?: {
    [k: string]: string;
  };
  secret_env?: {
    [k: string]: string;
  };
  /**
   * @maxItems 100
   */
  ports?: {
    container_port: number;
    protocol?: string;
  }[];
  health_check?: {
    url?: string;
    tcp?: string;
  };
}
export interface SavedService {
  slug: string;
  version: number;
  built_in: boolean;
  updated_at: string | null;
  /**
   * The name of the API key that saved this version
   */
  updated_by: string | null;
  /**
   * Send it as If-Match, so as not to erase someone else's change
   */
  etag: string;
  /**
   * Why a task that uses the entry would be refused, each as `field: problem`
   */
  problems: string[];
  /**
   * A service type; default: the service's own name
   */
  type?: string;
  description?: string;
  env?: {
    [k: string]: string;
  };
  secret_env?: {
    [k: string]: string;
  };
  /**
   * @maxItems 100
   */
  ports?: {
    container_port: number;
    protocol: string;
  }[];
  health_check?: {
    url?: string;
    tcp?: string;
  };
  /**
   * What may not work as meant, each as `field: warning`
   */
  warnings: string[];
}
export interface ServiceTypeDefinition {
  /**
   * @maxItems 100
   */
  required_env: string[];
  description?: string;
}
export interface SavedServiceType {
  slug: string;
  version: number;
  built_in: boolean;
  updated_at: string | null;
  /**
   * The name of the API key that saved this version
   */
  updated_by: string | null;
  /**
   * Send it as If-Match, so as not to erase someone else's change
   */
  etag: string;
  /**
   * Why a task that uses the entry would be refused, each as `field: problem`
   */
  problems: string[];
  /**
   * @maxItems 100
   */
  required_env: string[];
  description?: string;
  /**
   * What may not work as meant, each as `field: warning`
   */
  warnings: string[];
}
export interface SummaryEdit {
  text: string;
}
export interface SkillDefinition {
  instructions: string;
  description?: string;
  /**
   * Installed beside SKILL.md, by relative path
   */
  files?: {
    [k: string]:
      | string
      | {
          content: string;
          /**
           * For a file that is not text
           */
          encoding?: 'base64';
          /**
           * Default: whether the file starts with '#!'
           */
          executable?: boolean;
        };
  };
}
export interface SavedSkill {
  slug: string;
  version: number;
  built_in: boolean;
  updated_at: string | null;
  /**
   * The name of the API key that saved this version
   */
  updated_by: string | null;
  /**
   * Send it as If-Match, so as not to erase someone else's change
   */
  etag: string;
  /**
   * Why a task that uses the entry would be refused, each as `field: problem`
   */
  problems: string[];
  instructions: string;
  description?: string;
  files?:
    | {
        [k: string]:
          | string
          | {
              content: string;
              /**
               * For a file that is not text
               */
              encoding?: 'base64';
              /**
               * Default: whether the file starts with '#!'
               */
              executable?: boolean;
            };
      }
    | {
        [k: string]: {
          size_bytes: number;
        };
      };
  /**
   * What may not work as meant, each as `field: warning`
   */
  warnings: string[];
}
export interface TagChange {
  color?: string;
}
export interface TierDefinition {
  /**
   * @maxItems 100
   */
  services?: string[];
  /**
   * @maxItems 100
   */
  ports?: {
    container_port: number;
    protocol?: string;
  }[];
  description?: string;
}
export interface SavedTier {
  slug: string;
  version: number;
  built_in: boolean;
  updated_at: string | null;
  /**
   * The name of the API key that saved this version
   */
  updated_by: string | null;
  /**
   * Send it as If-Match, so as not to erase someone else's change
   */
  etag: string;
  /**
   * Why a task that uses the entry would be refused, each as `field: problem`
   */
  problems: string[];
  /**
   * @maxItems 100
   */
  services?: string[];
  /**
   * @maxItems 100
   */
  ports?: {
    container_port: number;
    protocol: string;
  }[];
  description?: string;
  /**
   * What may not work as meant, each as `field: warning`
   */
  warnings: string[];
}
export interface UploadReceipt {
  status: 'ok';
}
export interface WebhookChange {
  name?: string;
  /**
   * A unique name, by which `longhaul apply` knows the webhook
   */
  slug?: string | null;
  /**
   * Default generic
   */
  platform?: 'slack' | 'discord' | 'generic';
  url?: string;
  /**
   * Default: all
   *
   * @minItems 1
   * @maxItems 100
   */
  events?: ('completed' | 'failed' | 'timed_out' | 'cancelled' | 'needs_input' | 'low_confidence' | 'trigger_failed')[];
  /**
   * Only these agents' tasks; null or empty for all
   */
  agent_filter?: ('' | string | string[]) | null;
  enabled?: boolean;
  /**
   * The wait before needs_input; default 300
   */
  idle_threshold_seconds?: number;
  /**
   * Send low_confidence and nothing else, whatever 'events' says
   */
  low_confidence_only?: boolean;
  /**
   * Make a new signing secret, and show it this once
   */
  rotate_secret?: boolean;
}
export interface RefreshResult {
  imported: number;
  updated: number;
  unchanged: number;
  empty: number;
  skipped_lines: number;
  failed: {
    path: string;
    error: string;
  }[];
}
export interface Submission {
  task_id: string;
  name: string;
  agent: string | null;
  agent_version: number | null;
  /**
   * The type of agent that ran it, such as 'claude' or 'shell'; 'custom' for a plain program
   */
  agent_type: string;
  status: Status;
  reason: Reason | null;
  /**
   * Why the task waits, in words
   */
  message: string | null;
  needs_input: boolean;
  /**
   * What the agent waits for a person to answer
   */
  question: {
    question_id: string;
    kind: 'permission' | 'question';
    text: string;
    options: string[];
    /**
     * One for each option; empty where it has none
     */
    descriptions: string[];
    /**
     * Whether an answer may have several choices
     */
    multi_select: boolean;
    /**
     * Names the tool_call event that a permission is for, or that asks
     */
    call_id: string | null;
    since: string;
  } | null;
  /**
   * Whether it waits for that answer without a pod or a slot
   */
  parked: boolean;
  /**
   * The latest attempt; 0 before the first launch
   */
  attempt: number;
  attempts: AttemptRecord[];
  /**
   * Whether the latest attempt took a pod from a warm pool
   */
  warm_start: boolean;
  priority: number;
  /**
   * The name of the API key; null for a direct Temporal start
   */
  created_by: string | null;
  /**
   * The name of the API key, or '(temporal)', '(trigger)', '(hang-up)' or '(callback)'; null if unknown
   */
  cancelled_by: string | null;
  created_at: string;
  started_at: string | null;
  completed_at: string | null;
  duration_seconds: number | null;
  exit_code: number | null;
  error: string | null;
  result_key: string | null;
  result_metadata: {
    [k: string]: unknown;
  } | null;
  result_text: string | null;
  /**
   * What the status does not tell, such as work that is not in the patch
   */
  warnings: string[];
  /**
   * Null without a repository. All but 'repo' is null until the agent has ended
   */
  workspace: {
    repo: string;
    /**
     * The commit that the patch applies to
     */
    base_sha: string | null;
    head_sha: string | null;
    pushed_branch: string | null;
    pushed_sha: string | null;
    files_changed: number | null;
    lines_added: number | null;
    lines_removed: number | null;
  } | null;
  /**
   * The model that the CLI reported, or else the one that was asked for
   */
  model: string | null;
  tokens_used: number | null;
  cost_usd: number | null;
  log_stream: string | null;
  brief_key: string | null;
  session_id: string | null;
  metadata: {
    [k: string]: unknown;
  };
  tags: string[];
  workflow_id: string;
  /**
   * The task's page in Temporal's UI. Null for a key of the role 'read'
   */
  temporal_url: string | null;
  deduplicated: boolean;
}
/**
 * How many values of each kind were sealed again under the current key
 */
export interface ResealResult {
  secrets: number;
  callback_tokens: number;
  /**
   * URLs and signing secrets
   */
  webhook_secrets: number;
  triggers: number;
  /**
   * The values that no configured key opens, which are left unchanged
   */
  unreadable: string[];
}
export interface RollbackRequest {
  /**
   * The version to save again, as a new one
   */
  version: number;
}
export interface AgentInput {
  decision?: 'allow' | 'deny';
  text?: string;
  /**
   * Options of the open question; several only if it has 'multi_select'
   *
   * @minItems 1
   * @maxItems 100
   */
  choices?: string[];
  /**
   * Refuse the answer unless this is still the open question
   */
  question_id?: string;
}
export interface TaskRequest {
  agent?: string;
  agent_version?: number;
  instructions?: string;
  context?: string;
  name?: string;
  metadata?: {
    [k: string]: unknown;
  };
  task_id?: string;
  /**
   * Continue this session
   */
  session_id?: string;
  /**
   * @maxItems 100
   */
  input_file_ids?: string[];
  webhook_url?: string;
  /**
   * Run although an equal task would be returned as a duplicate
   */
  force?: boolean;
  /**
   * false: refuse the task unless it can start now
   */
  queue?: boolean;
  agent_image?: string;
  brief_key?: string;
  callback_url?: string;
  callback_token?: string;
  /**
   * @maxItems 100
   */
  skills?: string[];
  /**
   * @maxItems 100
   */
  configs?: string[];
  /**
   * Each becomes an environment variable, named in upper case
   *
   * @maxItems 100
   */
  secrets?: string[];
  /**
   * @maxItems 100
   */
  tags?: string[];
  /**
   * The limit on running; default 3600
   */
  timeout_seconds?: number;
  /**
   * The limit from launch to check-in; default 300, and in a pod 900 with the wait for a node
   */
  start_timeout_seconds?: number;
  /**
   * 1 starts first; default 3
   */
  priority?: number;
  retry?: RetryPolicy;
  retry_on_oom?: {
    factor?: number;
    max_memory: string | number;
  };
  /**
   * @minItems 1
   * @maxItems 1000
   */
  command?: string[];
  runtime_target?: {
    type?: ('local' | 'k8s') | null;
    namespace?: string | null;
  };
  resources?: Resources;
  env?: {
    [k: string]: string;
  };
  /**
   * @maxItems 100
   */
  ports?: {
    container_port: number;
    protocol?: string;
  }[];
  /**
   * false selects the chart's policy that closes the internet
   */
  internet_access?: boolean;
  model?: string;
  /**
   * @maxItems 100
   */
  flags?: string[];
  mcp_servers?: McpServers;
  workspace?: Workspace;
  /**
   * A script for sh that runs before the agent
   */
  setup?: string;
  /**
   * What 'setup' downloads, kept for later tasks
   */
  cache?: {
    /**
     * @minItems 1
     * @maxItems 100
     */
    paths: string[];
    /**
     * A change to one starts a new cache
     *
     * @maxItems 100
     */
    key_files?: string[];
  };
  /**
   * A script for sh that must pass after the agent; its failure goes back to the agent
   */
  verify?: {
    command: string;
    /**
     * How often the command may run; default 3
     */
    max_rounds?: number;
  };
  output_policy?: 'any' | 'none' | 'at_least_one' | 'named';
  /**
   * @maxItems 100
   */
  output_names?: string[];
  /**
   * The limit on silence; default 900, and none for shell
   */
  stall_timeout_seconds?: number;
  /**
   * The limit on each wait for a person, which then does not count towards 'timeout_seconds'
   */
  input_timeout_seconds?: number;
  max_cost_usd?: number;
  max_tokens?: number;
  /**
   * Skip the CLI's permission prompts
   */
  auto_accept?: boolean;
  /**
   * Default 10
   */
  max_auto_accepts?: number;
}
export interface TagList {
  tags: Tag[];
}
