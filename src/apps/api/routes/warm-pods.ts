import { z } from 'zod';
import { acceptedOfferSchema, offerSchema } from '../../../contract/api/warm-pods.js';
import { WARM_WAIT_SECONDS } from '../../../contract/runner/warm-pods.js';
import { acceptOffer, authenticateWarmPod, awaitOffer } from '../../../features/warm-pools/protocol.js';
import { bearerOf } from '../auth.js';
import { requestSignal, type ApiDeps, type App } from '../route-parts.js';

export function warmPodRoutes(app: App, deps: ApiDeps): void {
  const common = { tags: ['agent protocol'], security: [{ taskToken: [] }], params: z.object({ name: z.string() }) };

  app.post(
    '/api/v1/warm-pods/:name/wait',
    {
      schema: {
        ...common,
        operationId: 'awaitOffer',
        summary: 'Wait in a warm pool until a task is offered',
        response: { 200: offerSchema },
      },
    },
    async (request, reply) => {
      authenticateWarmPod(deps, request.params.name, bearerOf(request));
      return awaitOffer(deps, request.params.name, {
        signal: requestSignal(deps, reply, WARM_WAIT_SECONDS),
        hasHungUp: () => request.socket.destroyed,
      });
    },
  );

  app.post(
    '/api/v1/warm-pods/:name/accept',
    {
      schema: {
        ...common,
        operationId: 'acceptOffer',
        summary: 'Accept the task that was offered',
        response: { 200: acceptedOfferSchema },
      },
    },
    async (request) => {
      authenticateWarmPod(deps, request.params.name, bearerOf(request));
      return acceptOffer(deps, request.params.name);
    },
  );
}
