import { z } from 'zod';
import { uuid } from '../../../contract/api/agent-options.js';
import {
  fileListSchema,
  preparedUploadSchema,
  uploadCompletionSchema,
  uploadedFileSchema,
  uploadReceiptSchema,
  uploadRequestSchema,
} from '../../../contract/api/file-schemas.js';
import { validate, withoutNulls } from '../../../contract/api/validation.js';
import { openBytes } from '../../../features/files/objects.js';
import { presentFile, requireOutput, requirePatch } from '../../../features/files/outputs.js';
import { filesOf } from '../../../features/files/store.js';
import { completeUpload, deleteUpload, prepareUpload, receiveUpload } from '../../../features/files/uploads.js';
import { requireTask } from '../../../features/tasks/store/reads.js';
import { readJson } from '../bodies.js';
import { BYTES, NO_CONTENT, TAKES_BYTES } from '../media.js';
import { idParams, type ApiDeps, type App } from '../route-parts.js';
import { asAttachment, sendObject, streamedBody, withStreamedBodies } from '../streams.js';

const tags = ['files'];
const config = { role: 'submit' } as const;
const uploadParams = z.object({ id: uuid });

export function fileRoutes(app: App, deps: ApiDeps): void {
  const { db, settings } = deps;

  app.post(
    '/api/v1/uploads/prepare',
    {
      config,
      schema: {
        tags,
        operationId: 'prepareUpload',
        summary: 'Begin an upload, and get the URL for its bytes',
        response: { 200: preparedUploadSchema },
        body: uploadRequestSchema,
      },
    },
    async (request) => {
      const file = validate(
        uploadRequestSchema,
        withoutNulls(readJson(request.body, 'upload'), uploadRequestSchema.shape),
        'upload',
      );
      const { id, signature } = await prepareUpload(deps, file);
      const base = settings.publicUrl ?? `${request.protocol}://${request.host}`;
      return { upload_id: id, upload_url: `${base}/api/v1/uploads/${id}/content?signature=${signature}` };
    },
  );

  app.post(
    '/api/v1/uploads/complete',
    {
      config,
      schema: {
        tags,
        operationId: 'completeUpload',
        summary: "Complete an upload, and get the file's id",
        response: { 200: uploadedFileSchema },
        body: uploadCompletionSchema,
      },
    },
    async (request) => {
      const { id, name, mime_type, size_bytes, sha256 } = await completeUpload(
        deps.db,
        validate(uploadCompletionSchema, readJson(request.body, 'upload'), 'upload').upload_id,
      );
      return { file_id: id, name, mime_type, size_bytes, sha256 };
    },
  );

  app.delete(
    '/api/v1/uploads/:id',
    {
      schema: {
        tags,
        operationId: 'deleteUpload',
        summary: 'Delete an uploaded file',
        response: NO_CONTENT,
        params: uploadParams,
      },
    },
    async (request, reply) => {
      await deleteUpload(deps, request.params.id);
      return reply.status(204).send();
    },
  );

  app.get(
    '/api/v1/tasks/:id/files',
    {
      schema: {
        tags,
        operationId: 'listTaskFiles',
        summary: "List a task's output files",
        response: { 200: fileListSchema },
        params: idParams,
      },
    },
    async (request) => {
      const { task_id } = await requireTask(db, request.params.id);
      return { files: (await filesOf(db, task_id, 'output')).map(presentFile) };
    },
  );

  app.get(
    '/api/v1/tasks/:id/files/:file',
    {
      schema: {
        tags,
        operationId: 'downloadTaskFile',
        summary: 'Download an output file by its id or output name',
        response: BYTES,
        params: idParams.extend({ file: z.string() }),
      },
    },
    async (request, reply) => {
      const { task_id } = await requireTask(db, request.params.id);
      const { name, object_key, mime_type } = await requireOutput(db, task_id, request.params.file);
      const object = await openBytes(deps, object_key, 'The file');
      return sendObject(asAttachment(reply, name), object, mime_type);
    },
  );

  app.get(
    '/api/v1/tasks/:id/patch',
    {
      schema: {
        tags,
        operationId: 'downloadTaskPatch',
        summary: "Download a task's changes to its repository, for `git apply`",
        response: BYTES,
        params: idParams,
      },
    },
    async (request, reply) => {
      const { task_id } = await requireTask(db, request.params.id);
      const patch = await requirePatch(db, task_id);
      const object = await openBytes(deps, patch.object_key, 'The patch');
      return sendObject(asAttachment(reply, `${task_id}.patch`), object, 'text/x-diff');
    },
  );
}

/** Needs no API key, because the URL is signed like an object store's presigned URL. */
export function uploadContentRoutes(app: App, deps: ApiDeps): void {
  const schema = {
    tags,
    security: [],
    operationId: 'putUploadContent',
    summary: "Send an upload's bytes",
    ...TAKES_BYTES,
    response: { 200: uploadReceiptSchema },
    params: uploadParams,
    querystring: z.object({ signature: z.string() }),
  };
  withStreamedBodies(app, (streaming) =>
    streaming.put('/api/v1/uploads/:id/content', { schema }, async (request) => {
      await receiveUpload(deps, request.params.id, request.query.signature, streamedBody(request));
      return { status: 'ok' } as const;
    }),
  );
}
