import { z } from 'zod';

/** A list's filter by which a client turns a short id into a whole one. */
export const idPrefix = z
  .string()
  .regex(/^[0-9a-f-]{1,36}$/i, "must be the start of an id: 1 to 36 hexadecimal digits and '-'")
  .describe('The start of the id, or all of it');
