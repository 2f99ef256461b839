import { z } from 'zod';
import { wholeNumber } from './route-parts.js';

/** A form sends an empty value for a field that was left alone. */
export const blankAsAbsent = <T extends z.ZodType>(schema: T): z.ZodPreprocess<T> =>
  z.preprocess((value) => (value === '' ? undefined : value), schema);

/** The query of a list whose cursor is a row's number. */
export const pageFields = {
  limit: blankAsAbsent(wholeNumber(1, 200).default(50)),
  cursor: blankAsAbsent(
    z
      .string()
      .regex(/^\d{1,15}$/, "must be the 'next_cursor' of an earlier answer")
      .optional(),
  ),
};
