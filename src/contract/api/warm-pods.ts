// What the API answers to a pod that waits in a warm pool.
import { z } from 'zod';

export const offerSchema = z.object({ offered: z.boolean() });
export const acceptedOfferSchema = z.object({ variables: z.record(z.string(), z.string()) });
