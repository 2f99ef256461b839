import { request as httpRequest, type Agent, type IncomingMessage } from 'node:http';
import { Agent as HttpsAgent, request as httpsRequest, type RequestOptions } from 'node:https';
import { delimiter } from 'node:path';
import { text } from 'node:stream/consumers';
import {
  ApiException,
  AuthorizationV1Api,
  CoreV1Api,
  createConfiguration,
  KubeConfig,
  ServerConfiguration,
  type Configuration,
  type RequestContext,
  type ResponseContext,
  type V1ResourceAttributes,
} from '@kubernetes/client-node';
import { describeError } from '../../../lib/errors.js';
import { sha256 } from '../../../lib/hashing.js';
import { createAgent } from '../../../lib/proxy-agents.js';
import { sleep } from '../../../lib/timing.js';
import { metrics } from '../../telemetry/metrics.js';
import { ClusterError, hasStatus } from './errors.js';

const REQUEST_TIMEOUT_MS = 10_000;
const MAX_THROTTLED_TRIES = 4;
const NO_ANSWER = 0;

function loadConfig(paths: string | undefined): KubeConfig {
  const config = new KubeConfig();
  try {
    if (paths && !paths.includes(delimiter)) config.loadFromFile(paths);
    else config.loadFromDefault();
  } catch (cause) {
    throw new Error(`The Kubernetes configuration cannot be read (${describeError(cause)}); check KUBECONFIG.`, {
      cause,
    });
  }
  return config;
}

/** Starts the clock for a request. The function returned takes the response's status; only its first call counts. */
function timeRequest(method: string, url: string): (code: number) => void {
  const [, kind = 'other', name, part = ''] =
    /\/namespaces\/[^/]+\/(\w+)(?:\/([^/]+)(\/\w+)?)?/.exec(new URL(url).pathname) ?? [];
  const isListOrWatch = method === 'GET' && !name;
  const stop = metrics.kubernetes.startTimer({ method, resource: kind + (isListOrWatch ? '/all' : part) });
  let counted = false;
  return (code) => {
    if (!counted) stop({ code });
    counted = true;
  };
}

/** Adds what the client library lacks: reused connections, deadlines, retries after a 429, and renewed credentials. */
export class ClusterClient {
  private config: KubeConfig;
  private shared: { credentials: string; agent: Agent } | undefined;

  constructor(private readonly kubeconfig: string | undefined) {
    this.config = loadConfig(kubeconfig);
  }

  call<T>(work: (api: CoreV1Api) => Promise<T>): Promise<T> {
    return this.configured((configuration) => work(new CoreV1Api(configuration)));
  }

  /** Asks whether this process may make such a request. Asking needs no right. */
  async isAllowed(resourceAttributes: V1ResourceAttributes): Promise<boolean> {
    const { status } = await this.configured((configuration) =>
      new AuthorizationV1Api(configuration).createSelfSubjectAccessReview({ body: { spec: { resourceAttributes } } }),
    );
    return status?.allowed === true;
  }

  private configured<T>(work: (configuration: Configuration) => Promise<T>): Promise<T> {
    return this.withRetries(async () => {
      let answered: ((code: number) => void) | undefined;
      const pre = async (request: RequestContext): Promise<RequestContext> => {
        request.setAgent(this.sharedAgent(request.getAgent() as Agent));
        request.setSignal(AbortSignal.timeout(REQUEST_TIMEOUT_MS));
        answered = timeRequest(request.getHttpMethod(), request.getUrl());
        return request;
      };
      const post = async (response: ResponseContext): Promise<ResponseContext> => {
        answered?.(response.httpStatusCode);
        return response;
      };
      const configuration = createConfiguration({
        baseServer: new ServerConfiguration(this.server(), {}),
        authMethods: { default: this.config },
        promiseMiddleware: [{ pre, post }],
      });
      return work(configuration).catch((error: unknown) => {
        answered?.(NO_ANSWER);
        if (!(error instanceof ApiException)) throw error;
        throw new ClusterError(error.code, error.body, Number(error.headers['retry-after']));
      });
    });
  }

  /** Opens a watch, a log or a list. The library's own classes for these hide errors and cannot time out. */
  stream(path: string, query: Record<string, string>, signal: AbortSignal): Promise<IncomingMessage> {
    return this.withRetries(async () => {
      const options: RequestOptions = {};
      await this.config.applyToHTTPSOptions(options);
      const url = `${this.server()}${path}?${new URLSearchParams(query).toString()}`;
      const request = url.startsWith('https:') ? httpsRequest : httpRequest;
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        const call = request(url, { ...options, agent: this.sharedAgent(options.agent as Agent), signal }, resolve);
        const timer = setTimeout(() => call.destroy(new Error('no answer')), REQUEST_TIMEOUT_MS);
        const answered = timeRequest('GET', url);
        const settled = (answer?: IncomingMessage): void => {
          clearTimeout(timer);
          answered(answer?.statusCode ?? NO_ANSWER);
        };
        call.on('response', settled).on('close', settled).on('error', reject).end();
      });
      // The stream's reader gets its errors. Until there is a reader, an error must not end the process.
      response.on('error', () => undefined).socket.setKeepAlive(true, 30_000);
      if (response.statusCode === 200) return response;
      throw new ClusterError(response.statusCode ?? 0, await text(response), Number(response.headers['retry-after']));
    });
  }

  private async withRetries<T>(work: () => Promise<T>): Promise<T> {
    for (let tries = 1, renewed = false; ; tries++) {
      try {
        return await work();
      } catch (error) {
        if (hasStatus(error, 401) && !renewed) {
          this.config = loadConfig(this.kubeconfig);
          renewed = true;
        } else if (hasStatus(error, 429) && tries < MAX_THROTTLED_TRIES) {
          await sleep(Math.min(5, error.retryAfterSeconds || 1) * 1000);
        } else throw error;
      }
    }
  }

  private server(): string {
    const cluster = this.config.getCurrentCluster();
    if (!cluster) throw new Error('The Kubernetes configuration has no current cluster; check KUBECONFIG.');
    return cluster.server.replace(/(?<!\/)\/+$/, '');
  }

  /** The library makes an HTTP agent for every request. This reuses one until the certificates change. */
  private sharedAgent(fresh: Agent): Agent {
    // For a configuration that names its own proxy, only the library's agent knows the way.
    if (this.config.getCurrentCluster()?.proxyUrl) return fresh;
    if (!(fresh instanceof HttpsAgent)) return createAgent('http:');
    const { ca, cert, rejectUnauthorized, servername } = fresh.options;
    const credentials = sha256(JSON.stringify([ca?.toString(), cert?.toString(), rejectUnauthorized, servername]));
    if (this.shared?.credentials !== credentials) {
      this.shared = {
        credentials,
        agent: createAgent('https:', { ...fresh.options, keepAlive: true, maxFreeSockets: 32 }),
      };
    }
    return this.shared.agent;
  }
}
