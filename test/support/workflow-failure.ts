import { expect } from 'vitest';

/** The failure with which a workflow closes. */
export const failureOf = (handle) =>
  handle.result().then(
    () => expect.unreachable(),
    (error) => error.cause,
  );
