export interface ProgressBar {
  /** `total` is 0 when the server does not give the size. */
  update(received: number, total: number): void;
  end(): void;
}

const WIDTH = 30;
const MEGABYTE = 1_000_000;

/** Redraws one line on a terminal. Elsewhere it prints a plain line for each quarter, to keep logs readable. */
export function progressBar(stream: NodeJS.WriteStream): ProgressBar {
  let shownStep = 0;
  return {
    update(received: number, total: number): void {
      const fraction = total ? Math.min(received / total, 1) : 0;
      const steps = stream.isTTY ? 100 : 4;
      const step = Math.floor((total ? fraction : received / (100 * MEGABYTE)) * steps);
      if (step === shownStep) return;
      shownStep = step;

      const amount = total ? `${Math.floor(fraction * 100)}% of ${megabytes(total)}` : megabytes(received);
      const bar = total ? `[${'#'.repeat(Math.floor(fraction * WIDTH)).padEnd(WIDTH, '-')}] ` : '';
      stream.write(stream.isTTY ? `\r  ${bar}${amount}` : `  ${amount}\n`);
    },
    end(): void {
      if (stream.isTTY && shownStep > 0) stream.write('\n');
    },
  };
}

function megabytes(bytes: number): string {
  return `${(bytes / MEGABYTE).toFixed(1)} MB`;
}
