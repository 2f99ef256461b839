import { z } from 'zod';
import { uuid } from './agent-options.js';
import { FILE_NAME_RULE, isFileName } from './files.js';
import { closedObject } from './validation.js';

export const uploadCompletionSchema = closedObject({ upload_id: uuid });
export const uploadRequestSchema = closedObject({
  file_name: z.string().refine(isFileName, FILE_NAME_RULE),
  mime_type: z
    .string()
    .max(200)
    .regex(/^[\w.+-]+\/[\w.+-]+(;[ -~]*)?$/, "must be a media type such as 'text/plain'")
    .default('application/octet-stream'),
  size_bytes: z.int().min(0).optional().describe('If given, a file past the limit is rejected at once'),
});

const contents = { name: z.string(), mime_type: z.string(), size_bytes: z.int(), sha256: z.string() };

export const preparedUploadSchema = z.object({ upload_id: z.string(), upload_url: z.string() });
export const uploadReceiptSchema = z.object({ status: z.literal('ok') });
export const uploadedFileSchema = z.object({ file_id: z.string(), ...contents });
export const fileInfoSchema = z.object({ id: z.string(), output_name: z.string().nullable(), ...contents });
export const fileListSchema = z.object({ files: z.array(fileInfoSchema) });

export type FileInfo = z.infer<typeof fileInfoSchema>;
