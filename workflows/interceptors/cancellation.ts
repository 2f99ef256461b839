// The SDK drops a `CancelledFailure`'s details when it closes a workflow. This keeps them, for they hold the record.
import { CancelledFailure, defaultFailureConverter } from '@temporalio/common';
import { patched, workflowInfo, type WorkflowInterceptors } from '@temporalio/workflow';
import { payloadConverter } from '../payload-converter.js';

export function keepCancellationDetails(): WorkflowInterceptors {
  let closing: object | undefined;

  const commandFor = (error: CancelledFailure): object => {
    const failure = defaultFailureConverter.errorToFailure(error, payloadConverter);
    // A parent's SDK drops the details of a cancelled child too, but keeps those of a child that failed as cancelled.
    // Either way, the parent catches a child failure whose cause is a cancellation.
    if (workflowInfo().parent && patched('child-fails-as-cancelled')) return { failWorkflowExecution: { failure } };
    return { cancelWorkflowExecution: { details: failure.canceledFailureInfo?.details } };
  };

  return {
    inbound: [
      {
        execute: (input, next) =>
          next(input).catch((error: unknown) => {
            if (error instanceof CancelledFailure && error.details.length > 0) closing = commandFor(error);
            throw error;
          }),
      },
    ],
    internals: [
      {
        concludeActivation: ({ commands }, next) =>
          next({ commands: commands.map((command) => (command.cancelWorkflowExecution && closing) || command) }),
      },
    ],
  };
}
