// What the writer of the index and its readers must agree on. Frozen: a change needs every session indexed again.

/** Segment n holds the entries whose positions start at n times this. */
export const SEGMENT_ENTRIES = 1024;
/** The weight of one word in an agent's message, in a segment of typical length. */
export const WEIGHT_UNIT = 100;
/**
 * A session's labels have segment -1, which no reader of the transcript reaches. PostgreSQL's division rounds towards
 * zero, so that segment's positions begin here.
 */
export const LABELS = { segment: -1, firstPosition: 1 - 2 * SEGMENT_ENTRIES };
