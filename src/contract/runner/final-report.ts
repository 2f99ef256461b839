// The report that a runner leaves with its runtime when it cannot send its result to the API. The worker collects it.
import { hmac } from '../../lib/hashing.js';
import { MIB } from '../api/limits.js';
import type { AgentEvent } from './events.js';

export interface FinalReport {
  result_text?: string;
  result_metadata?: Record<string, unknown>;
  /** The events from which the task's record is filled. */
  events: AgentEvent[];
  /** The total size of the attempt's output. */
  log_bytes: number;
  /** The runner's phase marks, encoded. */
  phases?: string;
}

/** Names where the runner writes the report: a file, or `REPORT_TO_OUTPUT`. */
export const REPORT_FILE_VARIABLE = 'LONGHAUL_REPORT_FILE';
/** A pod's termination message is too small, so there the report follows the log in the container's output. */
export const REPORT_TO_OUTPUT = '-';
/** Several times the size of the largest report, each part of which has a limit. */
export const MAX_REPORT_BYTES = 4 * MIB;

/**
 * The start of a report's line. It derives from the attempt's token, which the agent never has, so the agent cannot
 * forge a report. The first byte is ASCII's record separator, which is rare in text.
 */
export function reportMarker(tokenHash: string): Buffer {
  return Buffer.from(`\x1elonghaul-report ${hmac(tokenHash, 'final-report')} `);
}

/** Uses base64, because a container runtime splits long lines, and may do so inside a character. */
export function encodeReport(marker: Buffer, report: FinalReport): string {
  return `${marker.toString()}${Buffer.from(JSON.stringify(report)).toString('base64')}\n`;
}

/** Returns the last complete report in these bytes. */
export function decodeReport(marker: Buffer, bytes: Buffer): FinalReport | undefined {
  for (const afterMarker of bytes.toString('latin1').split(marker.toString()).slice(1).reverse()) {
    try {
      return JSON.parse(Buffer.from(afterMarker.split('\n', 1)[0] ?? '', 'base64').toString()) as FinalReport;
    } catch {
      // The runner was killed while it wrote this copy, so try the previous one.
    }
  }
  return undefined;
}
