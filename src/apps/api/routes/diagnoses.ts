import { diagnosisSchema } from '../../../contract/api/diagnoses.js';
import { readDiagnosis, startDiagnosis } from '../../../features/diagnoses/diagnoses.js';
import { idParams, type ApiDeps, type App } from '../route-parts.js';

/** Both need `admin`: a diagnosis starts pods, and its result names hosts, secrets and rights. */
export function diagnosisRoutes(app: App, deps: ApiDeps): void {
  const tags = ['health'];

  app.post(
    '/api/v1/diagnoses',
    {
      schema: {
        tags,
        operationId: 'startDiagnosis',
        summary: 'Start to try each dependency for real',
        response: { 202: diagnosisSchema },
      },
    },
    async (_request, reply) => reply.status(202).send(await startDiagnosis(deps)),
  );

  app.get(
    '/api/v1/diagnoses/:id',
    {
      config: { role: 'admin' },
      schema: {
        tags,
        operationId: 'getDiagnosis',
        summary: 'Read a diagnosis',
        params: idParams,
        response: { 200: diagnosisSchema },
      },
    },
    ({ params }) => readDiagnosis(deps, params.id),
  );
}
