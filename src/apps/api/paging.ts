import { z } from 'zod';
import { blankAsAbsent } from '../../contract/api/validation.js';
import { wholeNumber } from './route-parts.js';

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
