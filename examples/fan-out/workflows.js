import { executeChild, workflowInfo } from '@temporalio/workflow';
import { RUN_TASK, TASK_QUEUE } from 'longhaul/workflow';

/** Runs one task for each number, all at once, and adds up their results. Cancelling it cancels them. */
export async function sumOfSquares(numbers) {
  const records = await Promise.all(
    numbers.map((number, index) =>
      executeChild(RUN_TASK, {
        taskQueue: TASK_QUEUE,
        workflowId: `${workflowInfo().workflowId}-${index}`,
        // If one task fails, the others are cancelled; Temporal's default would terminate them instead.
        parentClosePolicy: 'REQUEST_CANCEL',
        args: [{ agent: 'shell', name: `Square ${number}`, instructions: `echo $((${number} * ${number}))` }],
      }),
    ),
  );
  const squares = records.map((record) => Number(record.result_text));
  return { squares, sum: squares.reduce((sum, square) => sum + square, 0) };
}
