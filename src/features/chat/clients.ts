import type { IncomingHttpHeaders } from 'node:http';

/** How an OpenAI client behaves, as far as its request headers show. */
interface ChatClient {
  /** Whether to stream when the request has no `stream` field. */
  streamsByDefault: boolean;
  /** How many tries came before this one. Null for a client that retries without counting. */
  retryCount: number | null;
  /** For a client that ignores `x-should-retry`: a status that it does not retry, to send for a final error. */
  finalStatus: number | undefined;
}

const TERMINAL_TOOLS = /^(curl|wget)\//i;

/** These clients have their own retry loops, which check only the status. */
const RETRY_BY_STATUS = [
  // Vercel's AI SDK retries 408, 409, 429 and 5xx.
  { userAgent: /(^|\s)ai(-sdk)?\//, finalStatus: 424 },
  // LangChain.js retries 424 too. It calls the official client anew for each try, so its count is always 0.
  { userAgent: /^langchainjs-/, finalStatus: 400 },
];

const MAX_RETRY_COUNT = 1_000_000;

function streamsByDefault(accept: string, userAgent: string): boolean {
  if (/\btext\/event-stream\b/i.test(accept)) return true;
  // To OpenAI, no `stream` means one JSON answer, and libraries rely on that. A person at a terminal wants to watch.
  return TERMINAL_TOOLS.test(userAgent) && !/\bapplication\/json\b/i.test(accept);
}

export function detectClient(headers: IncomingHttpHeaders): ChatClient {
  const { accept = '', 'user-agent': userAgent = '' } = headers;
  const known = RETRY_BY_STATUS.find((client) => client.userAgent.test(userAgent));
  const count = Math.trunc(Number(headers['x-stainless-retry-count']));
  return {
    streamsByDefault: streamsByDefault(accept, userAgent),
    retryCount: count > 0 ? Math.min(count, MAX_RETRY_COUNT) : known ? null : 0,
    finalStatus: known?.finalStatus,
  };
}
