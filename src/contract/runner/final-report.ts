// What a runner leaves with its runtime when the API does not take its result. The worker collects it from there.
import { hmac } from '../../lib/hashing.js';
import { MIB } from '../api/limits.js';
import type { AgentEvent } from './events.js';

export interface FinalReport {
  result_text?: string;
  result_metadata?: Record<string, unknown>;
  /** The events that fill the record. */
  events: AgentEvent[];
  /** How much the attempt printed in all. */
  log_bytes: number;
}

/** Where a runtime wants the report: a file, or `REPORT_TO_OUTPUT`. */
export const REPORT_FILE_VARIABLE = 'LONGHAUL_REPORT_FILE';
/** A pod's termination message is too small, so there the report follows the log in the container's output. */
export const REPORT_TO_OUTPUT = '-';
/** Several times the largest report, whose parts are each limited. */
export const MAX_REPORT_BYTES = 4 * MIB;

/**
 * Starts a report's line. It derives from the attempt's token, which the agent never has, so no output of the agent's
 * can pass for a report. The first byte is ASCII's record separator, which is rare in text.
 */
export function reportMarker(tokenHash: string): Buffer {
  return Buffer.from(`\x1elonghaul-report ${hmac(tokenHash, 'final-report')} `);
}

/** In base64, since a container runtime cuts long lines, and may do so inside a character. */
export function encodeReport(marker: Buffer, report: FinalReport): string {
  return `${marker.toString()}${Buffer.from(JSON.stringify(report)).toString('base64')}\n`;
}

/** The last whole report in these bytes. */
export function decodeReport(marker: Buffer, bytes: Buffer): FinalReport | undefined {
  for (const rest of bytes.toString('latin1').split(marker.toString()).slice(1).reverse()) {
    try {
      return JSON.parse(Buffer.from(rest.split('\n', 1)[0] ?? '', 'base64').toString()) as FinalReport;
    } catch {
      // The runner was killed as it wrote this copy.
    }
  }
  return undefined;
}
